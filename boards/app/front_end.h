/* What a front end gives the application. One file of boards/front_ends is linked in. */
#ifndef FRONT_END_H
#define FRONT_END_H

#include "board.h"

/* The numbers of these two go over the link. */
typedef enum {
    FRONT_END_READY,
    FRONT_END_ABSENT,
    FRONT_END_OTHER_RATE,
    FRONT_END_OTHER_SCALE,
    FRONT_END_NO_CLOCK
} front_end_status_t;
typedef enum { INPUT_ELECTRODES, INPUT_SQUARE_WAVE, INPUT_SHORTED } front_end_input_t;

typedef struct {
    uint32_t link_number; /* by which the host knows it */
    uint32_t clock_hz, electrodes;
    uint32_t held_samples;         /* that it keeps until they are read */
    uint32_t first_sample_periods; /* from the start until the first sample has come */
    bool takes_pull_ups;           /* a processor's own, on MISO and ready */
} front_end_facts_t;

extern const front_end_facts_t front_end_facts;

/* After power-up, before any other call. */
void front_end_init(void);

/* The chip's ID register, or 0 if none answers. It takes well under a millisecond, and ends any
 * streaming. */
unsigned front_end_probe(void);

/* Sets the rate and the gain that the model states, and starts converting. For a chip that is new,
 * or that was not stopped by front_end_stop, this may take a second. */
front_end_status_t front_end_start(uint32_t rate_hz, uint32_t picovolts_per_count,
                                   front_end_input_t input);

void front_end_stop(void);

/* From the interrupt of its ready pin. Hands over each sample that is ready, in order: a count,
 * EDGE_SAMPLE_LEAD_OFF, or EDGE_SAMPLE_MISSING if what came was garbled. Returns false if it handed
 * over none, and then all that were converted until now are lost. */
bool front_end_read(void (*on_sample)(int32_t sample));

#endif
