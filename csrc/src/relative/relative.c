#include "relative.h"

enum {
    FIRST_MEASURED_FRAME = RHYTHM_FRAMES + 2, /* the high-pass settles in the first two */
    SLOWEST_SHIFT = 6,
    MOST_FRAMES = FIRST_MEASURED_FRAME + (1 << SLOWEST_SHIFT),
    CALM_RHYTHM_FRAMES = 4
};

static void remember(relative_t *relative, const slow_frame_t *slow) {
    const unsigned at = relative->oldest;
    copy_samples(relative->samples + at * SLOW_FRAME, slow->samples, SLOW_FRAME);
    relative->lines[at] = slow->line;
    relative->amplitudes[at] = slow->amplitude;
    relative->oldest = (uint16_t)next_in_ring(at, RHYTHM_FRAMES);
    if (relative->frames < MOST_FRAMES) relative->frames++;
}

static int16_t level_of(const uint32_t *sums) {
    return (int16_t)edge_log2_word_q8(sums[0] + sums[1] + sums[2] + sums[3]);
}

/* The spectrum is most of the cost, so in calm frames it is measured only once in two seconds. */
static void refresh_rhythm(relative_t *relative, const model_t *model, bool outlier,
                           int32_t *scratch) {
    const bool first = relative->frames == FIRST_MEASURED_FRAME;
    const bool learning = first || relative->baseline.age < BASELINE_LEARNT;
    if (outlier || learning || ++relative->rhythm_age >= CALM_RHYTHM_FRAMES) {
        const int shift = edge_power_spectrum(relative->samples, relative->oldest, scratch);
        const bin_t *bins = (const bin_t *)scratch;
        edge_rhythm_measure(&relative->rhythm, bins, shift);
        if (is_format3(model)) edge_steadiness_step(&relative->steadiness, bins, first);
        relative->rhythm_age = 0;
    }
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

static void measure_steadiness(const relative_t *relative, volatile int16_t *measures) {
    const int32_t surge = measures[LEVEL_LINE] - (relative->means_q8[LEVEL_LINE][1] >> 8);
    const bool first = relative->frames == FIRST_MEASURED_FRAME;
    measures[MEASURE_LIKENESS] = relative->steadiness.likeness_q11;
    measures[MEASURE_STEADY_PEAK] = relative->steadiness.peak;
    measures[MEASURE_SURGE] = (int16_t)(first ? 0 : magnitude(surge));
}

/* Until a mean has had its full time, it is nearly the plain mean of what there is. So it does not
 * creep up from zero, which would tell the time since the start. */
static void update_means(relative_t *relative, const int16_t *measures, unsigned count,
                         bool hurry) {
    const unsigned seen = relative->frames - (FIRST_MEASURED_FRAME - 1u);
    const unsigned young = (unsigned)edge_word_length(seen) - 1;
    const unsigned quick = smaller(young, hurry ? 0 : 1), middle = smaller(young, hurry ? 1 : 3);
    const unsigned slow = smaller(young, hurry ? SLOWEST_SHIFT - 2 : SLOWEST_SHIFT);
    for (unsigned i = 0; i < count; i++) {
        int32_t *means_q8 = relative->means_q8[i], value_q8 = measures[i] * 256;
        means_q8[0] += (value_q8 - means_q8[0]) >> quick;
        means_q8[1] += (value_q8 - means_q8[1]) >> middle;
        means_q8[2] += (value_q8 - means_q8[2]) >> slow;
    }
}

unsigned edge_relative_step(relative_t *relative, const model_t *model, const slow_frame_t *slow,
                            pace_t pace, int32_t *scratch, edge_frame_t *frame) {
    baseline_t *baseline = &relative->baseline;
    const rhythm_t *rhythm = &relative->rhythm;
    int16_t levels[LEVELS], measures[MEASURES];
    frame->line_length = slow->line;
    remember(relative, slow);
    if (relative->frames < FIRST_MEASURED_FRAME) return 0;

    levels[LEVEL_LINE] = level_of(relative->lines);
    levels[LEVEL_AMPLITUDE] = level_of(relative->amplitudes);
    measures[LEVEL_LINE] = (int16_t)baseline_rise(baseline, LEVEL_LINE, levels[LEVEL_LINE]);
    measures[LEVEL_AMPLITUDE] =
        (int16_t)baseline_rise(baseline, LEVEL_AMPLITUDE, levels[LEVEL_AMPLITUDE]);
    const int32_t rise_q8 = extension(model)->rise_q8;
    const bool outlier = measures[LEVEL_LINE] > rise_q8 || measures[LEVEL_AMPLITUDE] > rise_q8;
    refresh_rhythm(relative, model, outlier, scratch);
    for (unsigned band = 0, i = LEVEL_BAND; band < RHYTHM_BANDS; band++, i++) {
        levels[i] = rhythm->bands[band];
        measures[i] = (int16_t)baseline_rise(baseline, i, levels[i]);
        measures[MEASURE_SHARE + band] = (int16_t)(levels[i] - rhythm->total);
    }
    measure_peak(rhythm, measures);
    measure_changes(relative, slow, measures + MEASURE_CHANGE);
    if (is_format3(model)) measure_steadiness(relative, measures);
    update_means(relative, measures, relative_measures(model), pace.hurry);
    if (!pace.hold) edge_baseline_step(baseline, levels);

    frame->trend[0] = measures[LEVEL_AMPLITUDE];
    frame->trend[1] = rhythm->peak_share;
    frame->trend[2] = measures[LEVEL_LINE];
    bool open = baseline->age >= BASELINE_USABLE && (outlier || model->always_open);
    return (outlier ? EDGE_OUTLIER : 0u) | (open ? EDGE_GATE_OPEN : 0u);
}

bool edge_relative_learning(const relative_t *relative) {
    return relative->frames < FIRST_MEASURED_FRAME || relative->baseline.age < BASELINE_USABLE;
}

/* Lost samples say nothing of the electrodes, so they leave the baseline as it is. */
void edge_relative_restart(relative_t *relative, const model_t *model, edge_cause_t cause) {
    relative->frames = 0;
    if (cause == EDGE_CAUSE_LOST) return;
    if (is_format3(model)) {
        edge_baseline_doubt(&relative->baseline);
    } else {
        baseline_loosen(&relative->baseline);
    }
}

int16_t *edge_relative_row(const relative_t *relative, const model_t *model, int16_t *row) {
    const unsigned count = relative_measures(model);
    for (unsigned i = 0; i < count; i++, row += MEANS) {
        volatile int16_t *out = row; /* see join_words */
        out[0] = (int16_t)(relative->means_q8[i][0] >> 8);
        out[1] = (int16_t)(relative->means_q8[i][1] >> 8);
        out[2] = (int16_t)(relative->means_q8[i][2] >> 8);
    }
    return row;
}

#define OWN(name) FIELD(relative_t, name)
#define MEANS_OF(first, end)                                                                       \
    { offsetof(relative_t, means_q8) + 4 * MEANS *(first), 4 * MEANS *((end) - (first)) }

static const field_t format3_fields[] = {OWN(baseline.earlier.levels),
                                         OWN(baseline.earlier.age),
                                         OWN(steadiness.shares_q15),
                                         OWN(steadiness.likeness_q11),
                                         OWN(steadiness.peak),
                                         MEANS_OF(FORMAT2_MEASURES, MEASURES),
                                         END_OF_FIELDS};
static const field_t baseline_fields[] = {
    OWN(baseline.levels_q4), OWN(baseline.age), OWN(baseline.above),
    OWN(baseline.below),     SPARE(2),          END_OF_FIELDS};
static const field_t recent_fields[] = {MEANS_OF(0, FORMAT2_MEASURES),
                                        OWN(lines),
                                        OWN(amplitudes),
                                        OWN(samples),
                                        OWN(rhythm.bands),
                                        OWN(rhythm.total),
                                        SPARE(2),
                                        OWN(rhythm.peak_share),
                                        OWN(rhythm.peak_bin),
                                        OWN(before),
                                        OWN(oldest),
                                        OWN(frames),
                                        OWN(rhythm_age),
                                        END_OF_FIELDS};

void edge_relative_pass(pass_t *pass, const relative_t *relative, const model_t *model) {
    if (is_format3(model)) edge_pass_fields(pass, relative, format3_fields);
    edge_pass_fields(pass, relative, baseline_fields);
    edge_pass_fields(pass, relative, recent_fields);
}

bool edge_relative_valid(const relative_t *relative, const model_t *model) {
    bool valid = relative->oldest < RHYTHM_FRAMES && relative->frames <= MOST_FRAMES;
    for (unsigned i = 0; i < LEVELS; i++) {
        valid = valid && magnitude(relative->baseline.levels_q4[i]) <= 1u << 19;
    }
    for (unsigned i = 0; i < relative_measures(model); i++) {
        for (unsigned mean = 0; mean < MEANS; mean++) {
            valid = valid && magnitude(relative->means_q8[i][mean]) <= 1u << 23;
        }
    }
    return valid;
}

bool edge_relative_take_baseline(relative_t *relative, const model_t *model, const uint8_t *saved) {
    pass_t pass = {NULL, saved, 0};
    edge_pass_fields(&pass, relative, baseline_fields);
    return edge_relative_valid(relative, model);
}
