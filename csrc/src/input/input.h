/* Counts to 16-bit samples: the offset is removed, and what is wrong with each sample is counted.
 * This is all that happens until a frame is full, so single samples are cheap to push. */
#ifndef EDGE_INPUT_H
#define EDGE_INPUT_H

#include "../model/model.h"

/* Marks a sample that is to be repaired. With the input stage, no real sample has this value. */
#define GAP INT16_MIN

/* What the input stage counts in a frame. */
typedef struct {
    uint16_t lost, railed, clipped, lead_off;
} faults_t;

typedef struct {
    int16_t *samples;  /* of the frame being filled; with the input stage, its past lies before */
    int32_t offset_q7; /* counts; follows the input, so it stays within 2^30 and a step */
    int32_t first;     /* the frame's first sound sample, or EDGE_SAMPLE_MISSING */
    faults_t faults;
    uint16_t filled;      /* this and the next two are cleared together, so they start aligned */
    uint16_t damage;      /* in format 1, the frame is bad once this reaches its length */
    uint16_t lively;      /* a sample has differed from the first by more than flat_counts */
    uint16_t primed;      /* offset_q7 has been set from a sample */
    uint16_t length;      /* of this frame */
    uint16_t second_half; /* at an odd rate, the second frame of each second has one sample more */
} input_t;

static inline unsigned input_length(const model_t *model, unsigned second_half) {
    return (model->rate_hz + second_half) / 2u;
}

/* The samples that are kept from before the frame, for repairs and resampling. A multiple of 4. */
static inline unsigned input_past(const model_t *model) {
    unsigned slow = extension(model)->slow.taps, wide = extension(model)->wide.taps;
    return 8 + (slow > wide ? slow : wide);
}

/* Of the past and the longest frame. */
static inline uint32_t input_bytes(const model_t *model) {
    return 2 * (input_past(model) + input_length(model, 1));
}

/* More than a sixteenth of the frame lies beyond the range of the ADC, or of the 16 bits. */
static inline bool input_clips(const input_t *input) {
    return 16u * (input->faults.railed + input->faults.clipped) > input->length;
}

static inline int32_t rail_of(const model_t *model) {
    return ((int32_t)1 << (model->adc_bits - 1)) - 1;
}

static inline bool railed(int32_t sample, int32_t rail) {
    return (uint32_t)sample + (uint32_t)(rail - 1) > 2 * (uint32_t)(rail - 1);
}

/* Sets the offset from the first sample, and looks for a sign of life. On EEG that takes two or
 * three samples of a frame, after which there is no need to call it. */
void edge_input_watch(input_t *input, const model_t *model, const int32_t *samples, unsigned count);

/* Takes at least one sample, and no more than the frame lacks. */
void edge_input_take(input_t *input, const model_t *model, const int32_t *samples, unsigned count);

void edge_input_lead_off(input_t *input, const model_t *model);

/* Makes ready for the next frame. */
void edge_input_next(input_t *input, const model_t *model);

/* The offset is removed by a first-order high-pass on the full 24 bits, so it costs no range. */
static inline int32_t narrowed(int32_t sample, int32_t offset_q7, unsigned shift) {
    return (sample - (offset_q7 >> 7)) >> shift;
}

/* The product is below 2^15 * 2^16. */
static inline int32_t offset_step(int32_t narrow, int32_t gain) { return (narrow * gain) >> 6; }

static inline bool clips(int32_t narrow) { return (uint32_t)(narrow + INT16_MAX) > 2 * INT16_MAX; }

/* Takes a sample if there is nothing more to do about it. */
static inline bool input_take_one(input_t *input, const model_t *model, int32_t sample) {
    const unsigned filled = input->filled;
    if (!input->lively || filled + 1 == input->length || railed(sample, rail_of(model))) {
        return false;
    }
    const int32_t narrow = narrowed(sample, input->offset_q7, model->narrow_shift);
    if (clips(narrow)) return false;
    input->offset_q7 += offset_step(narrow, model->offset_gain);
    input->samples[filled] = (int16_t)narrow;
    input->filled = (uint16_t)(filled + 1);
    return true;
}

#endif
