/* From hits to warnings: leaky accumulator, gap filling, short-event removal and warning timer. */
#ifndef EDGE_ALARM_H
#define EDGE_ALARM_H

#include "model.h"

typedef struct {
    uint16_t level;
    uint16_t span;         /* frames since the event began, stopping just past min_frames */
    uint16_t gap_left;     /* frames for which the event outlives its last firing */
    uint16_t warning_left; /* frames */
} alarm_t;

/* Reads EDGE_HIT and EDGE_NO_SIGNAL, and returns EDGE_ALARM and EDGE_WARNING as they apply. */
unsigned edge_alarm_step(alarm_t *alarm, const model_t *model, unsigned flags);

#endif
