/* The counter of advertisements. A value that is used twice under one key gives both contents away.
 *
 * Each build has a range of values to itself, so erasing the chip for a new one repeats none.
 * Within it, blocks are written off in flash before they are used, so a restart repeats none. */
#ifndef COUNTER_H
#define COUNTER_H

#include "radio.h"

void counter_init(void);

/* True until this build has sent its first packet. */
bool counter_is_unused(void);

/* False if the range is used up, or the flash fails. Then nothing may be sent. */
bool counter_take(uint32_t *value);

#endif
