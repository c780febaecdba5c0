#include "wide.h"

#include "../format1.h"
#include "../input/resample.h"

enum { MAX_BASELINE_FRAMES = 32768 };

/* With samples of at most 2^15, this keeps the biquad's sum and its rounding inside 32 bits. */
static bool biquad_fits(const biquad_t *q) {
    return 2 * magnitude(q->b0) + magnitude(q->b1) + magnitude(q->a1) + magnitude(q->a2) < 65535;
}

bool edge_wide_settings_valid(const model_t *model) {
    unsigned rate = wide_rate(model);
    unsigned history = model->groups[WINDOW_2S] ? 4 : all_groups(model) ? 2 : 1;
    return rate >= 128 && rate <= 512 && rate % 2 == 0 && model->history_frames >= history &&
           (uint32_t)model->block_frames * model->block_count <= MAX_BASELINE_FRAMES &&
           biquad_fits(&model->notch) && biquad_fits(&model->lowpass);
}

bool edge_wide_tables_valid(const model_t *model) {
    const uint16_t *word = band_bins(model), *end = classifier_words(model);
    for (unsigned band = 0; band < model->band_count; band++, word += 2) {
        if (word[0] >= word[1] || word[1] > fft_length(model) / 2 + 1) return false;
    }
    for (; word < end; word++) {
        if (*word > 32768) return false;
    }
    return true;
}

unsigned edge_wide_row_length(const model_t *model) {
    return CURVE_VALUES * (model->tw + 1u) + TREND_LEVELS + edge_windows_length(model);
}

static uint32_t window_bytes(const model_t *model) { return 2 * GATE_ENTRY * gate_span(model); }

/* What holds 64-bit numbers comes first. */
wide_t *edge_wide_lay_out(layout_t *layout, const model_t *model) {
    wide_t *wide = take(layout, WIDE_BYTES);
    void *blocks = take(layout, 8 * long_windows_length(model));
    void *block_squares = take(layout, 4u * model->block_count);
    void *history = take(layout, history_bytes(model));
    void *block_sums = take(layout, 2u * model->block_count);
    void *window = take(layout, window_bytes(model));
    void *bins = take(layout, model->curve_frames);
    if (!wide) return NULL;
    wide->long_windows.blocks = blocks;
    wide->gate.block_squares = block_squares;
    wide->history.samples = history;
    wide->gate.block_sums = block_sums;
    wide->gate.window = window;
    wide->curve.bins = bins;
    edge_curve_rebuild(&wide->curve);
    return wide;
}

/* The frame at the family's own rate, in the history. Format 1 has gathered it there already. */
static int16_t *newest_frame(wide_t *wide, const model_t *model, const input_t *input) {
    if (has_input_stage(model)) {
        int16_t *samples = history_advance(&wide->history, model);
        const resampler_t resampler = extension(model)->wide;
        if (resampler.taps) {
            edge_resample(input, model, resampler, wide_table(model), samples,
                          frame_samples(model));
        } else {
            EDGE_COPY(samples, input->samples, 2 * frame_samples(model));
        }
        return samples;
    }
    return input->samples;
}

unsigned edge_wide_step(wide_t *wide, const model_t *model, const input_t *input, bool has_signal,
                        void *scratch, edge_frame_t *frame) {
    int16_t *samples = newest_frame(wide, model, input);
    frame_sums_t sums;
    edge_filter_finish(&wide->filter, model, samples, &sums);
    if (!has_signal) {
        for (unsigned i = 0; i < frame_samples(model); i++) samples[i] = 0;
        if (is_format1(model)) edge_format1_lose_signal(wide);
        return 0;
    }
    frame->line_length = (uint32_t)sums.line;
    bool unstable = edge_trend_step(&wide->trend, model, &sums, frame->trend);
    edge_curve_step(&wide->curve, model, frame->line_length, frame->curve);
    unsigned flags = edge_gate_step(&wide->gate, model, frame->curve);
    if (has_long_windows(model)) {
        edge_windows_step(&wide->long_windows, model, &wide->history, scratch);
    }
    return flags | (unstable ? EDGE_TREND_UNSTABLE : 0u);
}

void edge_wide_restart(wide_t *wide, const model_t *model) {
    trend_restart(&wide->trend);
    wide->curve.next = wide->curve.filled = 0;
    edge_curve_rebuild(&wide->curve);
    edge_gate_restart(&wide->gate, model);
    for (unsigned i = 0; i < long_windows_length(model); i++) wide->long_windows.blocks[i] = 0;
    wide->long_windows.frames = 0;
}

void edge_wide_keep_baselines(wide_t *wide, const model_t *model) {
    edge_wide_restart(wide, model);
    wide->filter = (filter_t){{0, 0, 0}, {0}, 0};
    for (uint32_t i = 0; i < history_bytes(model) / 2; i++) wide->history.samples[i] = 0;
}

void edge_wide_row(const wide_t *wide, const model_t *model, const edge_frame_t *frame,
                   void *scratch, int16_t *row) {
    row = edge_gate_window(&wide->gate, model, row);
    for (unsigned i = 0; i < TREND_LEVELS; i++) *row++ = frame->trend[i];
    if (BUILT_GROUPS != 0)
        edge_windows_fill(&wide->long_windows, model, &wide->history, scratch, row);
}

static void pass_arrays(pass_t *pass, const wide_t *wide, const model_t *model) {
#define ARRAY(name) (wide ? wide->name : NULL)
    edge_pass_bytes(pass, ARRAY(curve.bins), model->curve_frames);
    edge_pass_bytes(pass, ARRAY(gate.block_sums), 2u * model->block_count);
    edge_pass_bytes(pass, ARRAY(gate.block_squares), 4u * model->block_count);
    edge_pass_bytes(pass, ARRAY(gate.window), window_bytes(model));
    edge_pass_bytes(pass, ARRAY(history.samples), history_bytes(model));
    edge_pass_bytes(pass, ARRAY(long_windows.blocks), 8 * long_windows_length(model));
}

void edge_wide_pass(pass_t *pass, const wide_t *wide, const model_t *model, wide_part_t part) {
#define OWN(name) FIELD(wide_t, name)
    static const field_t sums[] = {OWN(filter.sums), END_OF_FIELDS};
    static const field_t past[] = {OWN(filter.past), END_OF_FIELDS};
    static const field_t counters[] = {
        OWN(trend.recent),         OWN(trend.baseline_q12),  OWN(trend.next),
        OWN(trend.filled),         OWN(trend.age),           OWN(curve.next),
        OWN(curve.filled),         OWN(gate.count),          OWN(gate.block),
        OWN(gate.block_filled),    OWN(gate.newest),         OWN(history.newest),
        OWN(long_windows.current), OWN(long_windows.frames), END_OF_FIELDS};
    if (part == WIDE_SUMS) edge_pass_fields(pass, wide, sums);
    if (part == WIDE_PAST) edge_pass_fields(pass, wide, past);
    if (part == WIDE_COUNTERS) edge_pass_fields(pass, wide, counters);
    if (part == WIDE_ARRAYS) pass_arrays(pass, wide, model);
}

/* A ring that is still filling has its next place right after what it holds. */
static bool ring_valid(unsigned next, unsigned filled, unsigned length) {
    return next < length && (filled == length || filled == next);
}

static bool values_valid(const wide_t *wide, const model_t *model) {
    const trend_t *trend = &wide->trend;
    const curve_t *curve = &wide->curve;
    const gate_t *gate = &wide->gate;
    bool valid =
        ring_valid(trend->next, trend->filled, TREND_FRAMES) && trend->age <= TREND_SLOW_FRAMES &&
        ring_valid(curve->next, curve->filled, model->curve_frames) &&
        gate->count <= (uint32_t)model->block_frames * model->block_count &&
        gate->block < model->block_count && gate->block_filled <= model->block_frames &&
        gate->newest < gate_span(model) && wide->history.newest < model->history_frames &&
        wide->long_windows.current < LONG_BLOCKS && wide->long_windows.frames < BLOCK_FRAMES;
    for (unsigned i = 0; i < TREND_LEVELS; i++) {
        valid = valid && magnitude(trend->baseline_q12[i]) <= 1u << 27;
    }
    for (unsigned i = 0; valid && i < curve->filled; i++) {
        valid = curve->bins[i] >= CURVE_FIRST_BIN && curve->bins[i] <= CURVE_LAST_BIN;
    }
    return valid;
}

bool edge_wide_restored(wide_t *wide, const model_t *model) {
    if (!values_valid(wide, model)) return false;
    edge_curve_rebuild(&wide->curve);
    for (unsigned block = 0; block < model->block_count; block++) {
        wide->gate.sum += wide->gate.block_sums[block];
        wide->gate.squares += wide->gate.block_squares[block];
    }
    return true;
}
