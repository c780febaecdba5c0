/* model.edge, read in place as little-endian 16-bit words. docs/formats/model.md has the bytes. */
#ifndef EDGE_MODEL_H
#define EDGE_MODEL_H

#include "../base/fixed.h"
#include "config.h"
#include "edge/edge.h"

enum { NEWEST_MODEL_VERSION = 4, MAX_BANDS = 12, CURVE_VALUES = 6, TREND_LEVELS = 3 };
enum { WINDOW_1S, WINDOW_2S, WINDOW_10S, WINDOW_60S, WINDOW_COUNT };
enum { GROUP_HJORTH = 1, GROUP_HIGUCHI = 2, GROUP_SHAPE = 4, GROUP_SPECTRUM = 8 };
enum {
    MOMENT_GROUPS = GROUP_HJORTH | GROUP_HIGUCHI | GROUP_SHAPE,
    BUILT_GROUPS = EDGE_WITH_HJORTH * GROUP_HJORTH | EDGE_WITH_HIGUCHI * GROUP_HIGUCHI |
        EDGE_WITH_SHAPE * GROUP_SHAPE | EDGE_WITH_SPECTRUM * GROUP_SPECTRUM
};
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
    uint16_t magic[2], version;
    uint16_t wide_rate_hz; /* of the wide-band stages, or 0 if they are off; always 0 in format 1 */
    uint16_t total_bytes[2], id[2], classifier_words[2];
    uint16_t picovolts_per_count[2], score_scale[2], threshold[2];
    biquad_t notch, lowpass;
    int16_t unit_log_q8;     /* 256 log2 of the microvolts in one narrowed unit */
    int16_t spectrum_log_q8; /* turns the log of a spectrum sum into the log of uV^2 */
    uint16_t rate_hz, adc_bits, narrow_shift, offset_gain, flat_counts, curve_frames;
    uint16_t always_open, skip, tw, dfm_percent, mr_permille, min_outliers;
    uint16_t block_frames, block_count, history_frames, groups[WINDOW_COUNT], band_count;
    uint16_t classifier, alarm_frames, leak, min_frames, gap_frames, warning_frames;
    /* From format 2: extension_t; from format 3, levels_t; in format 4, format4_t; then the tables
     * of the slow, the wide and the muscle's resampler. With bands: a first and an end bin for
     * each, then frame_samples() + 1 words of Hann window. Then the classifier. */
} model_t;

/* Its table has a row for each output of a frame; of two frames if the input's rate is odd. It
 * holds the first input of each row, and then the weights of each row. */
typedef struct {
    uint16_t taps; /* weights in a row; 0 if there is no resampler */
    uint16_t shift;
} resampler_t;

/* What format 2 adds. */
typedef struct {
    resampler_t slow, wide; /* to SLOW_RATE_HZ, and to wide_rate_hz */
    int16_t hum_q13[2];     /* 1 + 2 cos(2 pi f / rate_hz), for 50 and 60 Hz */
    uint16_t unit_q8;       /* microvolts in one narrowed unit of the input */
    uint16_t relative;      /* the relative features are on */
    int16_t rise_q8;        /* 256 log2 of the rise over the baseline that makes an outlier */
    uint16_t smoothing_q8;  /* the weight of a new score in the evidence; 0 for no smoothing */
    uint16_t least_score[2], most_score[2]; /* what a score is held to before smoothing */
} extension_t;

enum { MOST_STEP = 2, STEPS = 2 * MOST_STEP + 1 };

/* What format 3 adds. It is always a detector on the relative features alone. The lists run from
 * the strictest step of sensitivity to the most lenient. */
typedef struct {
    uint16_t warning_offsets[STEPS][2]; /* from the model's threshold */
    uint16_t suspect_thresholds[STEPS][2];
    uint16_t release[2];   /* a warning goes on while the evidence is above this */
    uint16_t hold_frames;  /* of a warning, in which the baseline learns nothing */
    uint16_t blind_frames; /* with no signal, through which a warning is held */
} levels_t;

/* What format 4 adds: the path for muscle, and an end to warnings. Sizes are 256 log2. */
typedef struct {
    resampler_t muscle;          /* to MUSCLE_OUTPUTS; none if the rate lacks the band */
    int16_t rise_q8[STEPS];      /* over its quiet level, at which muscle is loud */
    uint16_t loud_frames[STEPS]; /* of loud muscle, that warn */
    int16_t least_q8;            /* in the slow signal's unit; anything less is not loud */
    uint16_t weak_frames;        /* for which weak evidence keeps a warning on */
    uint16_t side_count, spare;
} format4_t;

/* The side inputs' names follow the last resampler, each padded with zeros. */
enum { MOST_SIDES = 8, SIDE_NAME_BYTES = 24 };

EDGE_ASSUME(models_with_no_padding, sizeof(model_t) == 104 && sizeof(extension_t) == 28 &&
                                        sizeof(levels_t) == 48 && sizeof(format4_t) == 32);

/* The band of muscle is looked at twice in a frame, and each look has a cosine and a sine part. */
enum { MUSCLE_LOOKS = 2, MUSCLE_OUTPUTS = 2 * MUSCLE_LOOKS };

/* The slow signal is free of hum, and the same for every front end: 64 Hz, in eighths of a uV. */
enum { SLOW_RATE_HZ = 64, SLOW_FRAME = SLOW_RATE_HZ / 2, SLOW_UNITS_PER_UV = 8 };

/* Whether a model has a stage. These are macros so that a stage that is not built is a constant
 * false, and the compiler drops the calls to it even when it does not optimise. */
#define has_input_stage(model) (EDGE_WITH_INPUT_STAGE && (!EDGE_WITH_WIDE || (model)->version > 1))
#define is_format1(model) (EDGE_WITH_WIDE && !has_input_stage(model))
#define from_format3(model) (EDGE_WITH_FORMAT3 && (model)->version >= 3)
#define from_format4(model) (EDGE_WITH_FORMAT4 && (model)->version >= 4)
#define has_sides(model) (EDGE_WITH_SIDES && from_format4(model) && format4_of(model)->side_count)
#define has_relative(model)                                                                        \
    (EDGE_WITH_RELATIVE && has_input_stage(model) && extension(model)->relative)
#define has_wide(model) (EDGE_WITH_WIDE && wide_rate(model) != 0)
#define has_long_windows(model) (EDGE_WITH_LONG_WINDOWS && long_groups(model) != 0)
#define has_network(model) (EDGE_WITH_NETWORK && (model)->classifier == CLASSIFIER_NETWORK)
#define uses(groups, wanted) ((BUILT_GROUPS & (wanted)) != 0 && ((groups) & (wanted)) != 0)

static inline const extension_t *extension(const model_t *model) {
    return (const extension_t *)(model + 1);
}

static inline const levels_t *levels_of(const model_t *model) {
    return (const levels_t *)(extension(model) + 1);
}

static inline const format4_t *format4_of(const model_t *model) {
    return (const format4_t *)(levels_of(model) + 1);
}

static inline unsigned side_count(const model_t *model) {
    return has_sides(model) ? format4_of(model)->side_count : 0u;
}

/* Of what lies between the model_t and the first table. */
static inline uint32_t added_bytes(const model_t *model) {
    if (!has_input_stage(model)) return 0;
    return (uint32_t)(sizeof(extension_t) + (from_format3(model) ? sizeof(levels_t) : 0) +
                      (from_format4(model) ? sizeof(format4_t) : 0));
}

static inline unsigned wide_rate(const model_t *model) {
    return has_input_stage(model) ? model->wide_rate_hz : model->rate_hz;
}

/* The length of a frame in the wide-band stages. */
static inline unsigned frame_samples(const model_t *model) { return wide_rate(model) / 2u; }

/* A spare row makes the number even, which keeps the weights aligned. */
static inline uint32_t resampler_rows(const model_t *model, unsigned outputs) {
    return model->rate_hz % 2 ? 2 * outputs : outputs + outputs % 2;
}

static inline uint32_t resampler_words(const model_t *model, resampler_t resampler,
                                       unsigned outputs) {
    return resampler.taps ? resampler_rows(model, outputs) * (1u + resampler.taps) : 0;
}

static inline const uint16_t *slow_table(const model_t *model) {
    return (const uint16_t *)(model + 1) + added_bytes(model) / 2;
}

static inline const uint16_t *wide_table(const model_t *model) {
    return slow_table(model) + resampler_words(model, extension(model)->slow, SLOW_FRAME);
}

static inline const uint16_t *muscle_table(const model_t *model) {
    return wide_table(model); /* such a model has no wide resampler */
}

static inline uint32_t extension_words(const model_t *model) {
    if (!has_input_stage(model)) return 0;
    const uint32_t last_table =
        from_format4(model) ? resampler_words(model, format4_of(model)->muscle, MUSCLE_OUTPUTS)
                            : resampler_words(model, extension(model)->wide, frame_samples(model));
    return added_bytes(model) / 2 + resampler_words(model, extension(model)->slow, SLOW_FRAME) +
           last_table + side_count(model) * SIDE_NAME_BYTES / 2;
}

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
    return wide_rate(model) > 256 ? 512u : wide_rate(model) > 128 ? 256u : 128u;
}

static inline const uint16_t *band_bins(const model_t *model) {
    return (const uint16_t *)(model + 1) + extension_words(model);
}

static inline const uint8_t *side_names(const model_t *model) {
    return (const uint8_t *)band_bins(model) - side_count(model) * SIDE_NAME_BYTES;
}

static inline unsigned spectrum_words(const model_t *model) {
    return model->band_count ? 2u * model->band_count + frame_samples(model) + 1u : 0u;
}

static inline const uint16_t *classifier_words(const model_t *model) {
    return band_bins(model) + spectrum_words(model);
}

#endif
