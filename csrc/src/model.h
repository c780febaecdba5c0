/* model.edge, read in place as little-endian 16-bit words. docs/formats/model.md has the bytes. */
#ifndef EDGE_MODEL_H
#define EDGE_MODEL_H

#include "config.h"
#include "edge/edge.h"
#include "fixed.h"

#define EDGE_WITH_MOMENTS (EDGE_WITH_HJORTH || EDGE_WITH_HIGUCHI || EDGE_WITH_SHAPE)
#define EDGE_WITH_WINDOWS (EDGE_WITH_MOMENTS || EDGE_WITH_SPECTRUM)

enum { MODEL_VERSION = 1, MAX_BANDS = 12, CURVE_VALUES = 6, TREND_LEVELS = 3 };
enum { WINDOW_1S, WINDOW_2S, WINDOW_10S, WINDOW_60S, WINDOW_COUNT };
enum { GROUP_HJORTH = 1, GROUP_HIGUCHI = 2, GROUP_SHAPE = 4, GROUP_SPECTRUM = 8 };
enum {
    CLASSIFIER_GATE, /* every open frame is a hit */
    CLASSIFIER_RULE, /* an open frame is a hit if the trend is unstable too */
    CLASSIFIER_TREES,
    CLASSIFIER_NETWORK,
    CLASSIFIER_COMPILED /* generated code; found only inside a compiled library */
};

/* y = b0 (x + x2) + b1 x1 + a1 y1 + a2 y2, all in Q13. */
typedef struct {
    int16_t b0, b1, a1, a2;
} biquad_t;

typedef struct {
    uint16_t magic[2], version, reserved, total_bytes[2], id[2], classifier_words[2];
    uint16_t picovolts_per_count[2], score_scale[2], threshold[2];
    biquad_t notch, lowpass;
    int16_t unit_log_q8;     /* 256 log2 of the microvolts in one narrowed unit */
    int16_t spectrum_log_q8; /* turns the log of a spectrum sum into the log of uV^2 */
    /* The rest are checked against a table of ranges, in this order. */
    uint16_t rate_hz, adc_bits, narrow_shift, offset_gain, flat_counts, curve_frames;
    uint16_t always_open, skip, tw, dfm_percent, mr_permille, min_outliers;
    uint16_t block_frames, block_count, history_frames, groups[WINDOW_COUNT], band_count;
    uint16_t classifier, alarm_frames, leak, min_frames, gap_frames, warning_frames;
    /* With bands: a first and an end bin for each, then rate_hz / 2 + 1 words of Hann window.
     * Then the classifier. */
} model_t;

static inline unsigned frame_samples(const model_t *model) { return model->rate_hz / 2u; }

static inline unsigned gate_span(const model_t *model) {
    return model->tw * (model->skip + 1u) + 1u;
}

static inline unsigned long_groups(const model_t *model) {
    return EDGE_WITH_LONG_WINDOWS ? model->groups[WINDOW_10S] | model->groups[WINDOW_60S] : 0u;
}

static inline unsigned all_groups(const model_t *model) {
    return long_groups(model) | model->groups[WINDOW_1S] | model->groups[WINDOW_2S];
}

static inline unsigned fft_length(const model_t *model) {
    return model->rate_hz > 256 ? 512u : model->rate_hz > 128 ? 256u : 128u;
}

static inline const uint16_t *band_bins(const model_t *model) {
    return (const uint16_t *)(model + 1);
}

static inline unsigned spectrum_words(const model_t *model) {
    return model->band_count ? 2u * model->band_count + frame_samples(model) + 1u : 0u;
}

static inline const uint16_t *classifier_words(const model_t *model) {
    return band_bins(model) + spectrum_words(model);
}

/* Checks everything that the stages rely on, and gives the bytes of scratch that they need. */
edge_status_t edge_model_check(const void *data, size_t bytes, uint32_t *scratch_bytes);

#endif
