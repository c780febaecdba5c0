#include "relative.h"

enum {
    CALM_RHYTHM_FRAMES = 4,
    BUSY_RHYTHM_FRAMES = 2, /* in format 4; before that, 1 */
    ONE_SIXTH_Q12 = 683
};

static void remember(relative_t *relative, const slow_frame_t *slow) {
    const unsigned at = relative->oldest;
    copy_aligned_samples(relative->samples + at * SLOW_FRAME, slow->samples, SLOW_FRAME);
    relative->lines[at] = slow->line;
    relative->amplitudes[at] = slow->amplitude;
    relative->oldest = (uint16_t)next_in_ring(at, RHYTHM_FRAMES);
    if (relative->frames < MOST_FRAMES) relative->frames++;
}

static int16_t level_of(const uint32_t *sums) {
    return (int16_t)edge_log2_word_q8(sums[0] + sums[1] + sums[2] + sums[3]);
}

static bool is_blocked(const relative_t *relative, const slow_frame_t *slow) {
    return edge_baseline_finds_blocked(&relative->baseline, RHYTHM_FRAMES * slow->line);
}

/* From format 4, an amplifier that is blocked or clips teaches no baseline. But one that always
 * clips a little must not keep a new baseline from ever being usable. */
static bool teaches(const relative_t *relative, const model_t *model, const slow_frame_t *slow,
                    pace_t pace) {
    if (pace.hold || !from_format4(model)) return !pace.hold;
    return !(pace.clips && relative->baseline.age >= BASELINE_USABLE) &&
           !is_blocked(relative, slow);
}

/* The spectrum is most of the cost, so in calm frames it is measured only once in two seconds.
 * Returns whether it was. */
static bool refresh_rhythm(relative_t *relative, const model_t *model, bool outlier, bool teach,
                           int32_t *scratch) {
    const bool first = relative->frames == FIRST_MEASURED_FRAME;
    const bool busy = outlier || relative->baseline.age < BASELINE_LEARNT;
    const unsigned due = !busy ? CALM_RHYTHM_FRAMES : from_format4(model) ? BUSY_RHYTHM_FRAMES : 1;
    if (++relative->rhythm_age < due && !first) return false;
    const int shift = edge_power_spectrum(relative->samples, relative->oldest, scratch);
    bin_t *bins = (bin_t *)scratch;
    const uint32_t total = edge_rhythm_measure(&relative->rhythm, bins, shift);
    if (from_format3(model))
        edge_steadiness_step(&relative->steadiness, bins, total, from_format4(model) ? 3 : 4,
                             first);
    if (from_format4(model)) {
        const unsigned frames = teach ? smaller(relative->rhythm_age, CALM_RHYTHM_FRAMES) : 0;
        edge_novelty_step(&relative->novelty, &relative->baseline, bins, frames, first);
    }
    relative->rhythm_age = 0;
    return true;
}

static void measure_peak(const rhythm_t *rhythm, volatile int16_t *measures) {
    measures[MEASURE_PEAK_SHARE] = rhythm->peak_share;
    measures[MEASURE_PEAK_BIN] = rhythm->peak_bin;
}

static void measure_changes(relative_t *relative, const slow_frame_t *slow, int16_t *changes) {
    const int16_t now[CHANGES] = {(int16_t)edge_log2_word_q8(slow->line),
                                  (int16_t)edge_log2_word_q8(slow->amplitude),
                                  relative->rhythm.peak_bin};
    const bool first = relative->frames == FIRST_MEASURED_FRAME;
    for (unsigned i = 0; i < CHANGES; i++) {
        changes[i] = (int16_t)(first ? 0 : magnitude(now[i] - relative->before[i]));
        relative->before[i] = now[i];
    }
}

static void measure_steadiness(const relative_t *relative, const model_t *model,
                               volatile int16_t *measures) {
    const int32_t surge = measures[LEVEL_LINE] - (means_of(relative, model)[LEVEL_LINE][1] >> 8);
    const bool first = relative->frames == FIRST_MEASURED_FRAME;
    measures[MEASURE_LIKENESS] = relative->steadiness.likeness_q11;
    measures[MEASURE_STEADY_PEAK] = relative->steadiness.peak;
    measures[MEASURE_SURGE] = (int16_t)(first ? 0 : magnitude(surge));
}

/* Loudness is left to a few measures, so that the trees cannot read it from all the others. */
static void measure_novelty(const novelty_t *novelty, volatile int16_t *measures) {
    int32_t sum = 0;
    for (unsigned i = LEVEL_BAND; i < LEVELS; i++) sum += measures[i];
    const int32_t mean_rise = sum * ONE_SIXTH_Q12 >> 12;
    for (unsigned i = LEVEL_BAND; i < LEVELS; i++) measures[i] = (int16_t)(measures[i] - mean_rise);
    measures[MEASURE_MEAN_RISE] = (int16_t)mean_rise;
    measures[MEASURE_NEW_HEIGHT] = novelty->height;
    measures[MEASURE_NEW_RISE] = (int16_t)(novelty->height + mean_rise);
    measures[MEASURE_NEW_SHARPNESS] = novelty->sharpness;
    measures[MEASURE_NEW_JUMP] = novelty->jump;
    measures[MEASURE_NEW_SPREAD] = novelty->spread;
}

static inline void follow_all(int32_t *means_q8, const int16_t *measures, const int16_t *end,
                              unsigned quick, unsigned middle, unsigned slow) {
    do {
        const int32_t value_q8 = *measures * 256;
        means_q8[0] += (value_q8 - means_q8[0]) >> quick;
        means_q8[1] += (value_q8 - means_q8[1]) >> middle;
        means_q8[2] += (value_q8 - means_q8[2]) >> slow;
        means_q8 += MEANS;
    } while (++measures != end);
}

/* As nearly always. A fixed shift costs no instruction. */
EDGE_NOINLINE static void follow_as_usual(int32_t *means_q8, const int16_t *measures,
                                          const int16_t *end) {
    follow_all(means_q8, measures, end, 1, 3, SLOWEST_SHIFT);
}

/* Until a mean has had its full time, it is nearly the plain mean of what there is. So it does not
 * creep up from zero, which would tell the time since the start. */
static void update_means(relative_t *relative, const model_t *model, const int16_t *measures,
                         bool hurry) {
    int32_t *means_q8 = *means_of(relative, model);
    const int16_t *end = measures + relative_measures(model);
    if (relative->frames == MOST_FRAMES && !hurry) {
        follow_as_usual(means_q8, measures, end);
        return;
    }
    const unsigned seen = relative->frames - (FIRST_MEASURED_FRAME - 1u);
    const unsigned young = (unsigned)edge_word_length(seen) - 1;
    follow_all(means_q8, measures, end, smaller(young, hurry ? 0 : 1),
               smaller(young, hurry ? 1 : 3),
               smaller(young, hurry ? SLOWEST_SHIFT - 2 : SLOWEST_SHIFT));
}

unsigned edge_relative_step(relative_t *relative, const model_t *model, const slow_frame_t *slow,
                            pace_t pace, int32_t *scratch, edge_frame_t *frame) {
    baseline_t *baseline = &relative->baseline;
    const rhythm_t *rhythm = &relative->rhythm;
    int16_t levels[LEVELS], measures[MEASURES];
    frame->line_length = slow->line;
    const bool teach = teaches(relative, model, slow, pace);
    remember(relative, slow);
    if (relative->frames < FIRST_MEASURED_FRAME) return 0;

    levels[LEVEL_LINE] = level_of(relative->lines);
    levels[LEVEL_AMPLITUDE] = level_of(relative->amplitudes);
    if (from_format4(model) && edge_baseline_was_blocked(baseline, levels[LEVEL_LINE])) {
        baseline->age = baseline->above = baseline->below = 0;
        relative->frames = FIRST_MEASURED_FRAME;
    }
    measures[LEVEL_LINE] = (int16_t)baseline_rise(baseline, LEVEL_LINE, levels[LEVEL_LINE]);
    measures[LEVEL_AMPLITUDE] =
        (int16_t)baseline_rise(baseline, LEVEL_AMPLITUDE, levels[LEVEL_AMPLITUDE]);
    const int32_t rise_q8 = extension(model)->rise_q8;
    const bool outlier = measures[LEVEL_LINE] > rise_q8 || measures[LEVEL_AMPLITUDE] > rise_q8;
    const bool is_fresh = refresh_rhythm(relative, model, outlier, teach, scratch);
    for (unsigned band = 0, i = LEVEL_BAND; band < RHYTHM_BANDS; band++, i++) {
        levels[i] = rhythm->bands[band];
        measures[i] = (int16_t)baseline_rise(baseline, i, levels[i]);
        measures[MEASURE_SHARE + band] = (int16_t)(levels[i] - rhythm->total);
    }
    measure_peak(rhythm, measures);
    measure_changes(relative, slow, measures + MEASURE_CHANGE);
    if (from_format3(model)) measure_steadiness(relative, model, measures);
    if (from_format4(model)) measure_novelty(&relative->novelty, measures);
    update_means(relative, model, measures, pace.hurry);
    if (teach) {
        edge_baseline_step(baseline, levels);
    } else if (!pace.hold) {
        edge_baseline_pass_over(baseline, levels[LEVEL_LINE]);
    }

    frame->trend[0] = measures[LEVEL_AMPLITUDE];
    frame->trend[1] = rhythm->peak_share;
    frame->trend[2] = measures[LEVEL_LINE];
    bool open = baseline->age >= BASELINE_USABLE && ((outlier && is_fresh) || model->always_open);
    return (outlier ? EDGE_OUTLIER : 0u) | (open ? EDGE_GATE_OPEN : 0u);
}

bool edge_relative_muscle(relative_t *relative, const model_t *model, const input_t *input,
                          edge_cause_t cause, const slow_frame_t *slow, pace_t pace, int step) {
    if (!EDGE_WITH_FORMAT4) return false;
    const bool teach = cause == EDGE_CAUSE_NONE && relative->baseline.age > 0 &&
                       teaches(relative, model, slow, pace);
    return edge_muscle_step(&relative->muscle, model, input, cause, &relative->baseline, teach,
                            step);
}

bool edge_relative_learning(const relative_t *relative) {
    return relative->frames < FIRST_MEASURED_FRAME || relative->baseline.age < BASELINE_USABLE;
}

/* Lost samples say nothing of the electrodes, so they leave the baseline as it is. */
void edge_relative_restart(relative_t *relative, const model_t *model, edge_cause_t cause) {
    relative->frames = 0;
    if (cause == EDGE_CAUSE_LOST) return;
    if (from_format3(model)) {
        edge_baseline_doubt(&relative->baseline);
    } else {
        baseline_loosen(&relative->baseline);
    }
}

int16_t *edge_relative_row(const relative_t *relative, const model_t *model, int16_t *row) {
    const unsigned count = relative_measures(model);
    const int32_t *means_q8 = *means_of(relative, model);
    for (unsigned i = 0; i < count; i++, row += MEANS, means_q8 += MEANS) {
        volatile int16_t *out = row; /* see join_words */
        out[0] = (int16_t)(means_q8[0] >> 8);
        out[1] = (int16_t)(means_q8[1] >> 8);
        out[2] = (int16_t)(means_q8[2] >> 8);
    }
    return has_sides(model) ? edge_sides_row(sides_of(relative, model), side_count(model), row)
                            : row;
}
