/* The second path to a warning: muscle in 33-44 Hz that is very large, and goes on without a gap,
 * as in a convulsion. It reads the input itself, since the slow signal ends at 32 Hz. */
#ifndef EDGE_MUSCLE_H
#define EDGE_MUSCLE_H

#include "../input/input.h"
#include "baseline.h"

typedef struct {
    int32_t quiet_q4; /* the median of the level, which is 256 log2 of the band's envelope */
    uint16_t age;     /* of that, in frames, stopping at BASELINE_LEARNT */
    uint16_t tally;   /* rises with each loud look, and falls with each gap */
} muscle_t;

/* For a full frame, with signal or without. True if it warns at that step of sensitivity. */
bool edge_muscle_step(muscle_t *muscle, const model_t *model, const input_t *input,
                      edge_cause_t cause, const baseline_t *baseline, bool teaches, int step);

#endif
