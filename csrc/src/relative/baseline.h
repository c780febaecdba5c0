/* The wearer's own running baseline: the median of each level, followed in small steps. */
#ifndef EDGE_BASELINE_H
#define EDGE_BASELINE_H

#include "../model/model.h"

/* Each level is 256 log2 of an amplitude, so it lies within 2^14. */
enum { OCTAVE = 256, RHYTHM_BANDS = 6 };
enum { LEVEL_LINE, LEVEL_AMPLITUDE, LEVEL_BAND, LEVELS = LEVEL_BAND + RHYTHM_BANDS };

/* Ages, in frames. */
enum { BASELINE_USABLE = 15, BASELINE_LEARNT = 48, BASELINE_OLD = 960 };

/* Half an octave a minute. A level that is an octave higher pulls by only 0.3 octaves in five
 * minutes, so that a seizure does not drag the baseline along. */
enum { STEP_Q4 = 16, FAR_STEP_Q4 = 2 };

/* A baseline from before a break. It counts again only if the signal turns out to fit it. */
typedef struct {
    int16_t levels[LEVELS];
    uint16_t age; /* 0 if there is none */
} earlier_t;

typedef struct {
    int32_t levels_q4[LEVELS];
    uint16_t age;          /* frames since it began to learn, stopping at BASELINE_OLD */
    uint16_t above, below; /* for how long the line length has been far from it */
    earlier_t earlier;
} baseline_t;

/* How far a level stands above its baseline. */
static inline int32_t baseline_rise(const baseline_t *baseline, unsigned index, int32_t level) {
    return baseline->age ? level - (baseline->levels_q4[index] >> 4) : 0;
}

void edge_baseline_step(baseline_t *baseline, const int16_t *levels);

/* The same step for a frame that must teach nothing. A fall that lasts still overturns it. */
void edge_baseline_pass_over(baseline_t *baseline, int32_t line_level);

/* A blocked amplifier gives out next to nothing: a line length that is faint, and a quarter of the
 * baseline's at most. `line` is a sum as of two seconds, and no level. */
bool edge_baseline_finds_blocked(const baseline_t *baseline, uint32_t line);

/* True if this level shows that the baseline was learnt on a blocked amplifier. */
bool edge_baseline_was_blocked(const baseline_t *baseline, int32_t line_level);

/* Format 4 follows more medians than these, each with an age of its own. This brings that down to
 * the baseline's, unless the baseline is only on trial. It returns the step for one frame. */
int32_t edge_baseline_lead(const baseline_t *baseline, uint16_t *age);

/* After a break in which the electrodes may have moved, it learns afresh. Once it is usable, it
 * goes back to what it was if that still fits, and so needs no half minute more to settle. */
void edge_baseline_doubt(baseline_t *baseline);

/* In format 2, after the electrodes were off, their contact may differ: learn quickly again, from
 * here. */
static inline void baseline_loosen(baseline_t *baseline) {
    baseline->age = (uint16_t)smaller(baseline->age, BASELINE_USABLE / 2);
}

#endif
