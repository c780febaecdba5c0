/* Samples from the front end: queued by interrupts, and run a frame at a time. */
#ifndef LIVE_H
#define LIVE_H

#include "ads1299.h"

enum { NO_SAMPLE = -0x800000 }; /* a lost sample, on the link */

typedef struct {
    volatile bool on;
    ads_input_t input;
    ads_status_t front_end;
    volatile uint32_t lost; /* samples that never came, came garbled, or found the queue full */
    uint32_t done;          /* samples run, wrapping */
} live_t;

extern live_t live;

/* Opens the model, and if the front end suits it, restores the state and starts. On any input but
 * the electrodes the samples are only kept for the host, and nobody is watched. */
void live_start(ads_input_t input);

/* Saves the state and stops. */
void live_stop(void);

/* Saves the state at once, or as soon as stalling for the flash can hide no seizure. */
int live_save(void);

/* Sets the front end up again if it has fallen silent. */
void live_revive(void);

/* From the board's tick. */
void live_on_tick(void);

bool live_has_work(void);
void live_work(void);

/* Writes the number of the first sample, which is `wanted` if that is still held; then for each
 * sample 24 bits, and a mark if it ended a frame. Returns where they end. */
uint8_t *live_read(uint32_t wanted, uint32_t most, bool with_causes, uint8_t *out);

#endif
