/* From scores to warnings: smoothing, threshold, leaky accumulator, gap filling, short-event
 * removal and warning timer. Format 3 adds the suspect, and keeps a warning going for as long as
 * the seizure does. Format 4 adds the path for muscle. */
#ifndef EDGE_ALARM_H
#define EDGE_ALARM_H

#include "../model/model.h"

/* A detector of format 4 has no trend, and this flag in its place. */
enum { EDGE_MUSCLE = EDGE_TREND_UNSTABLE };

/* The frame before had no signal. This is for the alarm alone, and lies beyond a frame's flags. */
enum { AFTER_NO_SIGNAL = 256 };

typedef struct {
    uint16_t level;
    uint16_t span;           /* frames since the event began, stopping just past min_frames */
    uint16_t gap_left;       /* frames for which the event outlives its last firing */
    uint16_t warning_left;   /* frames */
    uint32_t evidence;       /* the smoothed score less the least score: under 2^22 */
    uint16_t warning_frames; /* for which the warning has been on, stopping at UINT16_MAX */
    uint16_t suspect_left;   /* frames */
    uint16_t blind_frames;   /* of the time for which no signal may hold this warning, used up */
    uint8_t owed_frames;     /* with no signal, that have not been made up for */
    uint8_t put_off_steps;   /* of the evidence, by the frame before, which had no score */
    int16_t step;            /* of sensitivity */
    uint16_t weak_frames;    /* since the evidence was halfway from a suspect's to a hit */
    uint32_t last_score;     /* of the frame before, less INT32_MIN; 0 if its gate was shut */
} alarm_t;

/* Reads EDGE_GATE_OPEN and EDGE_NO_SIGNAL, and in format 4 EDGE_OUTLIER, EDGE_MUSCLE and
 * AFTER_NO_SIGNAL. Returns EDGE_HIT, EDGE_ALARM, EDGE_WARNING and EDGE_SUSPECT as they apply. */
unsigned edge_alarm_step(alarm_t *alarm, const model_t *model, unsigned flags, int32_t score);

/* True while a warning keeps the baseline from learning. */
#define alarm_holds_baseline(alarm, model)                                                         \
    (from_format3(model) && (alarm)->warning_frames > 0 &&                                         \
     (alarm)->warning_frames < levels_of(model)->hold_frames)

/* A seizure may have begun while there was no signal. So for a few seconds afterwards each frame
 * counts for four, in the evidence and in the means, until the time has been made up. */
enum { MADE_UP_A_FRAME = 3, MOST_OWED_FRAMES = 24 };
#define alarm_hurries(alarm, model) (from_format3(model) && (alarm)->owed_frames >= MADE_UP_A_FRAME)

static inline bool smooths(const model_t *model) {
    return has_input_stage(model) && extension(model)->smoothing_q8;
}

/* What is held against the threshold after a step. */
static inline int32_t alarm_evidence(const alarm_t *alarm, const model_t *model, int32_t score) {
    if (!smooths(model)) return score;
    return (int32_t)alarm->evidence + (int32_t)join_words(extension(model)->least_score);
}

#endif
