/* Saved state. edge.h has the calls that save and restore it. */
#ifndef EDGE_STATE_H
#define EDGE_STATE_H

#include "model/model.h"

uint32_t edge_state_size(const model_t *model);

/* The two halves of edge_save, for a state of just that size. The second adds the CRC, which takes
 * twice as long as the first, and can wait. */
void edge_state_write(const edge_t *edge, void *state, uint32_t bytes);
void edge_state_seal(void *state, uint32_t bytes);

#endif
