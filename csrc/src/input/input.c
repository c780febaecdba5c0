#include "input.h"

#include "../format1.h"

/* A calm sample lies within this of the offset, once it is narrowed. */
enum { CALM = 1 << 14 };

void edge_input_watch(input_t *input, const model_t *model, const int32_t *samples,
                      unsigned count) {
    const int32_t *end = samples + count, rail = rail_of(model);
    const uint32_t flat = model->flat_counts;
    if (input->filled == 0) input->first = EDGE_SAMPLE_MISSING;
    if (input->first == EDGE_SAMPLE_MISSING) {
        while (railed(*samples, rail)) {
            if (++samples == end) return;
        }
        input->first = *samples;
        if (!input->primed) input->offset_q7 = *samples * 128;
        input->primed = true;
    }
    const uint32_t least = (uint32_t)input->first - flat;
    while ((uint32_t)*samples - least <= 2 * flat || railed(*samples, rail)) {
        if (++samples == end) return;
    }
    input->lively = true;
}

static int32_t clip(input_t *input, const model_t *model, int32_t narrow) {
    if (is_format1(model)) return edge_format1_clip(input, narrow);
    input->faults.clipped++;
    return narrow < 0 ? -INT16_MAX : INT16_MAX;
}

/* For a sample that is lost or at a rail. Returns what to store. */
static int32_t lose(input_t *input, const model_t *model, int32_t sample) {
    if (is_format1(model)) {
        edge_format1_spoil(input);
        return 0;
    }
    if (sample > EDGE_SAMPLE_LEAD_OFF) {
        input->faults.railed++;
    } else {
        input->faults.lost++;
        if (sample == EDGE_SAMPLE_LEAD_OFF) input->faults.lead_off = true;
    }
    return GAP;
}

EDGE_NOINLINE static void take_checked(input_t *input, const model_t *model, const int32_t *samples,
                                       const int32_t *end) {
    const int32_t rail = rail_of(model), gain = model->offset_gain;
    const unsigned shift = model->narrow_shift;
    int32_t offset_q7 = input->offset_q7;
    int16_t *out = input->samples + input->filled;
    input->filled = (uint16_t)(input->filled + (end - samples));
    do {
        const int32_t sample = *samples++;
        int32_t narrow;
        if (EDGE_RARELY(railed(sample, rail))) {
            narrow = lose(input, model, sample);
        } else {
            narrow = narrowed(sample, offset_q7, shift);
            if (EDGE_RARELY(clips(narrow))) narrow = clip(input, model, narrow);
            offset_q7 += offset_step(narrow, gain);
        }
        *out++ = (int16_t)once(narrow);
    } while (samples != end);
    input->offset_q7 = offset_q7;
}

/* Takes a sample with no check, so its sums may wrap. Returns `seen`, which stays below 2 * CALM
 * for as long as the samples are calm. */
static inline uint32_t take_unchecked(uint32_t seen, int32_t sample, uint32_t *offset_q7,
                                      unsigned shift, uint32_t gain, volatile int16_t *out) {
    const int32_t rise = (int32_t)((uint32_t)sample - (uint32_t)((int32_t)*offset_q7 >> 7));
    const uint32_t narrow = (uint32_t)(rise >> shift);
    *out = (int16_t)narrow;
    *offset_q7 += (uint32_t)((int32_t)(narrow * gain) >> 6);
    return (uint32_t)once((int32_t)(seen | (narrow + CALM)));
}

/* Most blocks lie far from every limit. This takes one on that chance, in fives, and keeps it only
 * if all its samples were calm. Returns where it stopped. */
EDGE_NOINLINE static const int32_t *take_calm(input_t *input, const model_t *model,
                                              const int32_t *first, const int32_t *end) {
    const uint32_t gain = model->offset_gain;
    const unsigned shift = model->narrow_shift;
    uint32_t offset_q7 = (uint32_t)input->offset_q7, seen = 0;
    int16_t *out = input->samples + input->filled;
    const int32_t *samples = first;
    for (const int32_t *last = end - 5; samples <= last; samples += 5, out += 5) {
        seen = take_unchecked(seen, samples[0], &offset_q7, shift, gain, out);
        seen = take_unchecked(seen, samples[1], &offset_q7, shift, gain, out + 1);
        seen = take_unchecked(seen, samples[2], &offset_q7, shift, gain, out + 2);
        seen = take_unchecked(seen, samples[3], &offset_q7, shift, gain, out + 3);
        seen = take_unchecked(seen, samples[4], &offset_q7, shift, gain, out + 4);
        if (EDGE_RARELY(seen >= 2 * CALM)) return first;
    }
    input->offset_q7 = (int32_t)offset_q7;
    input->filled = (uint16_t)(out - input->samples);
    return samples;
}

/* Whether so many calm samples cannot reach a rail, however the offset follows them. Each moves it
 * by at most CALM * gain / 2^13 counts. */
static bool is_far_from_rails(const input_t *input, const model_t *model, unsigned count) {
    const uint32_t drift = count * (2u * model->offset_gain + 1);
    const uint32_t reach = (uint32_t)CALM << model->narrow_shift;
    return magnitude(input->offset_q7 >> 7) + drift + reach + 2 < (uint32_t)rail_of(model);
}

void edge_input_take(input_t *input, const model_t *model, const int32_t *samples, unsigned count) {
    const int32_t *end = samples + count;
    /* This is most of a detector's time. A wide-band library has more use for the flash. */
    if (EDGE_WITH_RELATIVE && count >= 10 && is_far_from_rails(input, model, count)) {
        samples = take_calm(input, model, samples, end);
    }
    if (samples != end) take_checked(input, model, samples, end);
}

void edge_input_lead_off(input_t *input, const model_t *model) {
    if (is_format1(model)) {
        edge_format1_spoil(input);
    } else {
        input->faults.lead_off = true;
    }
}

void edge_input_next(input_t *input, const model_t *model) {
    if (has_input_stage(model)) {
        const unsigned past = input_past(model);
        copy_samples(input->samples - past, input->samples + input->length - past, past);
        input->second_half = !input->second_half;
        input->length = (uint16_t)input_length(model, input->second_half);
        input->faults = (faults_t){0, 0, 0, 0};
    }
    input->filled = input->damage = input->lively = 0;
}
