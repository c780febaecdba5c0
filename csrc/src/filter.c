#include "filter.h"

#include "biquad.h"

/* A frame is bad with one railed or missing sample, or with a quarter of its samples clipped. */
enum { FAULT_RAILED = 256, FAULT_CLIPPED = 4, MOST_FAULTS = 4096 };

static inline int32_t rail_of(const model_t *model) {
    return ((int32_t)1 << (model->adc_bits - 1)) - 1;
}

static inline bool railed(int32_t sample, int32_t rail) {
    return (uint32_t)sample + (uint32_t)(rail - 1) > 2 * (uint32_t)(rail - 1);
}

static void add_fault(filter_t *filter, unsigned weight) {
    if (filter->faults < MOST_FAULTS) filter->faults = (uint16_t)(filter->faults + weight);
}

/* On EEG this stops at the second or third sample of a frame. */
static void look_for_life(filter_t *filter, const model_t *model, const int32_t *samples,
                          unsigned count) {
    uint32_t flat = model->flat_counts;
    for (unsigned i = 0; i < count && !filter->lively; i++) {
        filter->lively = (uint32_t)samples[i] - (uint32_t)filter->first + flat > 2 * flat;
    }
}

/* A first-order high-pass on the full 24 bits, so that an electrode's offset costs no range.
 * The product is below 2^15 * 2^16. A railed sample counts as no change. */
EDGE_NOINLINE static void remove_offset(filter_t *filter, const model_t *model,
                                        const int32_t *samples, unsigned count, int16_t *out) {
    const int32_t rail = rail_of(model), gain = model->offset_gain;
    const unsigned shift = model->narrow_shift;
    const int32_t *end = samples + count;
    int32_t offset_q7 = filter->offset_q7;
    do {
        int32_t sample = *samples++, narrow = 0;
        if (EDGE_RARELY(railed(sample, rail))) {
            add_fault(filter, FAULT_RAILED);
        } else {
            narrow = (sample - (offset_q7 >> 7)) >> shift;
            if (EDGE_RARELY(narrow != (int16_t)narrow)) {
                add_fault(filter, FAULT_CLIPPED);
                narrow = (narrow >> 31) ^ INT16_MAX;
            }
        }
        offset_q7 += (narrow * gain) >> 6;
        *out++ = (int16_t)narrow;
    } while (samples != end);
    filter->offset_q7 = offset_q7;
}

EDGE_NOINLINE static void notch_and_lowpass(filter_t *filter, const model_t *model, int16_t *wide,
                                            unsigned count) {
    const biquad_t *n = &model->notch, *l = &model->lowpass;
    const pair_t notch_b = make_pair(n->b0, n->b1), notch_a = make_pair(n->a1, n->a2);
    const pair_t low_b = make_pair(l->b0, l->b1), low_a = make_pair(l->a1, l->a2);
    int16_t *past = filter->past;
    pair_t in = make_pair(past[0], past[1]), mid = make_pair(past[2], past[3]);
    pair_t out = make_pair(past[4], past[5]);
    uint64_t power = filter->sums.power, slope = filter->sums.slope;
    uint32_t line = 0;
    const int16_t *end = wide + count;
    do {
        int32_t notched = biquad(notch_b, notch_a, &in, mid, *wide);
        *wide++ = (int16_t)notched;
        int32_t y = biquad(low_b, low_a, &mid, out, notched);
        int32_t step = y - first_of(out);
        out = shift_in(out, y);
        power = add_square(power, y);
        slope = add_square(slope, step);
        line += magnitude(step);
    } while (wide != end);
    filter->sums = (frame_sums_t){power, slope, filter->sums.line + line};
    past[0] = (int16_t)first_of(in);
    past[1] = (int16_t)second_of(in);
    past[2] = (int16_t)first_of(mid);
    past[3] = (int16_t)second_of(mid);
    past[4] = (int16_t)first_of(out);
    past[5] = (int16_t)second_of(out);
}

void edge_filter_run(filter_t *filter, const model_t *model, const int32_t *samples, unsigned count,
                     int16_t *wide) {
    if (filter->filled == 0) filter->first = samples[0];
    if (!filter->primed) {
        filter->offset_q7 = railed(samples[0], rail_of(model)) ? 0 : samples[0] * 128;
        filter->primed = true;
    }
    look_for_life(filter, model, samples, count);
    remove_offset(filter, model, samples, count, wide);
    notch_and_lowpass(filter, model, wide, count);
    filter->filled = (uint16_t)(filter->filled + count);
}

bool edge_filter_finish(filter_t *filter, const model_t *model, frame_sums_t *sums) {
    bool good = filter->lively && filter->faults < frame_samples(model);
    *sums = filter->sums;
    filter->sums = (frame_sums_t){0, 0, 0};
    filter->filled = filter->faults = filter->lively = 0;
    if (!good) *filter = (filter_t){0};
    return good;
}
