#include "baseline.h"

enum {
    LONGEST_RISE = 720, /* frames; a rise that outlasts any seizure is the new background */
    SHORTEST_FALL = 20,
    STILL_FITS = OCTAVE / 3,
    FAINT_LINE = 10 * OCTAVE /* a microvolt a sample */
};

/* Counts up while a level is far off, and down four times as fast while it is not. */
static uint16_t lasting(unsigned frames, bool far) {
    return (uint16_t)(far ? frames + 1 : frames - smaller(frames, 4));
}

/* A baseline that was learnt on a loose electrode stands too high. The younger it is, the sooner a
 * fall overturns it: after 10 s at first, and after two minutes once it is old. */
static bool is_outdated(baseline_t *baseline, int32_t line_rise) {
    baseline->above = lasting(baseline->above, line_rise > OCTAVE);
    baseline->below = lasting(baseline->below, line_rise < -OCTAVE);
    return baseline->above > LONGEST_RISE ||
           (baseline->below > SHORTEST_FALL && baseline->below > baseline->age / 4);
}

void edge_baseline_doubt(baseline_t *baseline) {
    if (baseline->age >= BASELINE_LEARNT) {
        volatile int16_t *kept = baseline->earlier.levels; /* see join_words */
        for (unsigned i = 0; i < LEVELS; i++) kept[i] = (int16_t)(baseline->levels_q4[i] >> 4);
        baseline->earlier.age = baseline->age;
    }
    baseline->age = baseline->above = baseline->below = 0;
}

static void try_earlier(baseline_t *baseline) {
    earlier_t *earlier = &baseline->earlier;
    bool fits = true;
    for (unsigned i = 0; i < LEVEL_BAND; i++) {
        fits = fits && magnitude(baseline_rise(baseline, i, earlier->levels[i])) <= STILL_FITS;
    }
    if (fits) {
        for (unsigned i = 0; i < LEVELS; i++) baseline->levels_q4[i] = earlier->levels[i] * 16;
        baseline->age = earlier->age;
    }
    earlier->age = 0;
}

static inline void follow(int32_t *own_q4, const int16_t *level, int32_t step_q4, int32_t far_q4) {
    for (const int16_t *end = level + LEVELS; level != end; level++, own_q4++) {
        int32_t move_q4 = *level * 16 - *own_q4;
        if (move_q4 > step_q4) {
            move_q4 = move_q4 > far_q4 ? FAR_STEP_Q4 : step_q4;
        } else if (move_q4 < -step_q4) {
            move_q4 = -step_q4;
        }
        *own_q4 += move_q4;
    }
}

/* While a median learns, its step halves each time that its age doubles. */
static int32_t learning_step_q4(unsigned age) {
    return age ? 32 * OCTAVE >> edge_word_length(age) : 1 << 24;
}

void edge_baseline_pass_over(baseline_t *baseline, int32_t line_level) {
    if (is_outdated(baseline, baseline_rise(baseline, LEVEL_LINE, line_level))) {
        baseline->age = baseline->above = baseline->below = 0;
    }
}

void edge_baseline_step(baseline_t *baseline, const int16_t *levels) {
    edge_baseline_pass_over(baseline, levels[LEVEL_LINE]);
    if (baseline->age >= BASELINE_LEARNT) {
        follow(baseline->levels_q4, levels, STEP_Q4, 16 * OCTAVE);
    } else {
        follow(baseline->levels_q4, levels, learning_step_q4(baseline->age), INT32_MAX);
    }
    if (baseline->age < BASELINE_OLD) baseline->age++;
    if (baseline->earlier.age && baseline->age >= BASELINE_USABLE) try_earlier(baseline);
}

bool edge_baseline_finds_blocked(const baseline_t *baseline, uint32_t line) {
    return line < 1u << FAINT_LINE / OCTAVE &&
           baseline_rise(baseline, LEVEL_LINE, edge_log2_word_q8(line)) < -2 * OCTAVE;
}

bool edge_baseline_was_blocked(const baseline_t *baseline, int32_t line_level) {
    return baseline->age < BASELINE_OLD && baseline->levels_q4[LEVEL_LINE] < 16 * FAINT_LINE &&
           baseline_rise(baseline, LEVEL_LINE, line_level) > 2 * OCTAVE;
}

int32_t edge_baseline_lead(const baseline_t *baseline, uint16_t *age) {
    if (!baseline->earlier.age && *age > baseline->age) *age = baseline->age;
    return *age >= BASELINE_LEARNT ? STEP_Q4 : learning_step_q4(*age);
}
