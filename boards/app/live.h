/* Samples from the front end: queued by interrupts, and run a frame at a time. */
#ifndef LIVE_H
#define LIVE_H

#include "ads1299.h"

enum { NO_SAMPLE = -0x800000 }; /* a lost sample, on the link */

typedef struct {
    volatile bool on;
    ads_status_t front_end;
    volatile uint32_t lost; /* samples that never came, came garbled, or found the queue full */
    uint32_t done;          /* samples run, wrapping */
} live_t;

extern live_t live;

/* Opens the model, and if the front end suits it, restores the state and starts. */
void live_start(void);

/* Saves the state and stops. */
void live_stop(void);

bool live_has_work(void);
void live_work(void);

/* Writes the number of the first sample, which is `wanted` if that is still held; then for each
 * sample 24 bits, and its frame's flags with bit 7 set if it ended one. Returns where they end. */
uint8_t *live_read(uint32_t wanted, uint32_t most, uint8_t *out);

#endif
