/* Counts to 16-bit samples: offset removal, notch and low-pass, and the no-signal check. */
#ifndef EDGE_FILTER_H
#define EDGE_FILTER_H

#include "model.h"

/* Sums over one frame of the band-passed signal y, with d = y[n] - y[n-1]. */
typedef struct {
    uint64_t power; /* of y^2, at most 2^38 */
    uint64_t slope; /* of d^2, below 2^40 */
    uint64_t line;  /* of |d|, below 2^24 */
} frame_sums_t;

typedef struct {
    frame_sums_t sums;
    int32_t offset_q7; /* counts; follows the input, so it stays within 2^30 and a step */
    int32_t first;     /* the frame's first sample */
    int16_t past[6];   /* the last two of: notch input, notch output, low-pass output */
    uint16_t filled;   /* samples so far in this frame */
    uint16_t faults;   /* the frame is bad once this reaches its length */
    uint16_t lively;   /* a sample has differed from the first by more than flat_counts */
    uint16_t primed;   /* offset_q7 has been set from a sample */
} filter_t;

/* Filters `count` samples, at least one and no more than the frame still lacks. The notch's output,
 * which the window features read, goes to `wide`. */
void edge_filter_run(filter_t *filter, const model_t *model, const int32_t *samples, unsigned count,
                     int16_t *wide);

/* Ends a full frame and gives its sums. False means no signal, and restarts the filter. */
bool edge_filter_finish(filter_t *filter, const model_t *model, frame_sums_t *sums);

#endif
