/* The counter of advertisements. A value that is used twice under one key gives both contents away.
 *
 * Each build has a range of values to itself, so erasing the chip for a new one repeats none.
 * Within it, blocks are written off in flash before they are used, so a restart repeats none. */
#ifndef EDGE_COUNTER_H
#define EDGE_COUNTER_H

#include "journal.h"

typedef struct {
    journal_t journal;
    uint32_t next, reserved_until, end, block;
    uint32_t resting; /* packets to pass up after a failed write, so as not to wear the flash out */
} counter_t;

/* True if this build has never sent. */
bool edge_counter_start(counter_t *counter, const flash_t *flash, span_t slots, uint32_t owner,
                        const edge_radio_t *radio);

/* False if the range is used up or the flash fails, and then nothing may be sent. */
bool edge_counter_take(counter_t *counter, uint32_t *value);

#endif
