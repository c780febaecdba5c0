/* Finding a buffer that is stuck: the same block of up to half a second, over and over. */
#ifndef EDGE_STUCK_H
#define EDGE_STUCK_H

#include "input.h"

/* For a full frame. True when its end repeats what came `*lag` samples before, as the end of the
 * frame before did. `*lag` is 0 while there is no such lag, and the call keeps it up to date.
 * `scratch` is aligned to four bytes. */
enum { STUCK_SCRATCH_BYTES = 240 };
bool edge_stuck_step(const input_t *input, const model_t *model, uint16_t *lag, void *scratch);

#endif
