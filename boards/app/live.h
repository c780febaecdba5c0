/* Samples from the front end: queued by interrupts, and run a frame at a time. */
#ifndef LIVE_H
#define LIVE_H

#include "front_end.h"

enum { NO_SAMPLE = -0x800000 }; /* a lost sample, on the link */

/* Opens the model, and if the front end suits it, goes on from the saved state and starts. On any
 * input but the electrodes the samples are only kept for the host, and nobody is watched. */
void live_start(front_end_input_t input);

/* Saves the state and stops. */
void live_stop(void);

/* By the last frame, the most urgent that holds. */
typedef enum {
    CONDITION_STARTING,
    CONDITION_WATCHING,
    CONDITION_NO_SIGNAL,
    CONDITION_SUSPECT,
    CONDITION_WARNING
} condition_t;

condition_t live_condition(void);
condition_t live_sight(void); /* the same, whatever suspect or warning there is */
bool live_muscle_warns(void);
bool live_is_on(void);
front_end_status_t live_front_end(void);

/* Samples that never came, came garbled, or found the queue full. */
uint32_t live_lost(void);

/* Saves the state at once, or as soon as no seizure may be under way. */
int live_save(void);

/* Sets the front end up again if it has fallen silent. */
void live_revive(void);

/* From interrupts. */
void live_on_data_ready(void);
void live_on_tick(void);

bool live_has_work(void);
void live_work(void);

/* Sets the pins by the frame that live_work has run. */
void live_show(void);

/* What a host knows how to read in the marks. */
typedef enum { FLAGS_ALONE, WITH_CAUSES, WITH_SUSPECTS } live_detail_t;

/* Writes the number of the first sample, which is `wanted` if that is still held; then for each
 * sample 24 bits, and a mark if it ended a frame. Returns where they end. */
uint8_t *live_read(uint32_t wanted, uint32_t most, live_detail_t detail, uint8_t *out);

#endif
