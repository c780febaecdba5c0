#include "model.h"

#include "network.h"
#include "row.h"
#include "trees.h"

enum { CRC_BYTES = 4, MAX_BASELINE_FRAMES = 32768 };

/* Least and greatest value of each word from rate_hz on. */
static const uint16_t ranges[][2] = {
    {128, 512},               /* rate_hz */
    {8, 24},                  /* adc_bits */
    {0, 6},                   /* narrow_shift */
    {1, 65535},               /* offset_gain */
    {0, 65535},               /* flat_counts */
    {8, 1000},                /* curve_frames */
    {0, 1},                   /* always_open */
    {0, 15},                  /* skip */
    {0, 40},                  /* tw */
    {0, 2000},                /* dfm_percent */
    {0, 1000},                /* mr_permille */
    {1, 42},                  /* min_outliers */
    {1, 1000},                /* block_frames */
    {1, MAX_BASELINE_FRAMES}, /* block_count */
    {1, 120},                 /* history_frames */
    {0, 15},
    {0, 15},
    {0, 15},
    {0, 15},                  /* groups */
    {0, MAX_BANDS},           /* band_count */
    {0, CLASSIFIER_COMPILED}, /* classifier */
    {1, 255},                 /* alarm_frames */
    {1, 255},                 /* leak */
    {0, 7200},                /* min_frames */
    {0, 7200},                /* gap_frames */
    {1, 65535},               /* warning_frames */
};

/* With samples of at most 2^15, this keeps the biquad's sum and its rounding inside 32 bits. */
static bool biquad_fits(const biquad_t *q) {
    return 2 * magnitude(q->b0) + magnitude(q->b1) + magnitude(q->a1) + magnitude(q->a2) < 65535;
}

static bool settings_valid(const model_t *model) {
    const uint16_t *word = (const uint16_t *)model + offsetof(model_t, rate_hz) / 2;
    for (size_t i = 0; i < sizeof ranges / sizeof ranges[0]; i++) {
        if (word[i] < ranges[i][0] || word[i] > ranges[i][1]) return false;
    }
    unsigned history = model->groups[WINDOW_2S] ? 4 : all_groups(model) ? 2 : 1;
    return model->reserved == 0 && model->rate_hz % 2 == 0 && model->history_frames >= history &&
           model->offset_gain <= 2048u << model->narrow_shift && /* a step of at most 1/4 */
           (uint32_t)model->block_frames * model->block_count <= MAX_BASELINE_FRAMES &&
           biquad_fits(&model->notch) && biquad_fits(&model->lowpass) &&
           (model->band_count > 0) == ((all_groups(model) & GROUP_SPECTRUM) != 0);
}

static bool stages_built_in(const model_t *model) {
    const unsigned built = EDGE_WITH_HJORTH * GROUP_HJORTH | EDGE_WITH_HIGUCHI * GROUP_HIGUCHI |
                           EDGE_WITH_SHAPE * GROUP_SHAPE | EDGE_WITH_SPECTRUM * GROUP_SPECTRUM;
    unsigned long_wanted = model->groups[WINDOW_10S] | model->groups[WINDOW_60S];
    return (all_groups(model) & ~built) == 0 && long_wanted == long_groups(model);
}

static bool spectrum_valid(const model_t *model) {
    const uint16_t *word = band_bins(model), *end = classifier_words(model);
    for (unsigned band = 0; band < model->band_count; band++, word += 2) {
        if (word[0] >= word[1] || word[1] > fft_length(model) / 2 + 1) return false;
    }
    for (; word < end; word++) {
        if (*word > 32768) return false;
    }
    return true;
}

static edge_status_t check_classifier(const model_t *model, uint32_t *scratch_bytes) {
    uint32_t count = join_words(model->classifier_words);
    bool valid = count == 0;
    *scratch_bytes = all_groups(model) ? (fft_length(model) + 2) * 4 : 0;
    if (model->classifier == CLASSIFIER_TREES) {
#if EDGE_WITH_TREES
        valid = edge_trees_valid(classifier_words(model), count, edge_row_length(model));
#else
        return EDGE_ERROR_UNSUPPORTED;
#endif
    } else if (model->classifier == CLASSIFIER_NETWORK) {
#if EDGE_WITH_NETWORK
        uint32_t needed = edge_network_check(classifier_words(model), count,
                                             model->history_frames * frame_samples(model));
        if (needed > *scratch_bytes) *scratch_bytes = needed;
        valid = needed > 0;
#else
        return EDGE_ERROR_UNSUPPORTED;
#endif
    }
    return valid ? EDGE_OK : EDGE_ERROR_INVALID;
}

edge_status_t edge_model_check(const void *data, size_t bytes, uint32_t *scratch_bytes) {
    const model_t *model = data;
    const uint16_t *words = data;
    if ((uintptr_t)data % 2) return EDGE_ERROR_ALIGNMENT;
    if (bytes < 6) return EDGE_ERROR_TRUNCATED;
    if (join_words(words) != 0x45474445) return EDGE_ERROR_MAGIC; /* "EDGE" */
    if (words[2] != MODEL_VERSION) return EDGE_ERROR_VERSION;
    if (bytes < sizeof *model + CRC_BYTES) return EDGE_ERROR_TRUNCATED;

    uint32_t total = join_words(model->total_bytes);
    if (total > bytes) return EDGE_ERROR_TRUNCATED;
    if (total < sizeof *model + CRC_BYTES || total % 2) return EDGE_ERROR_CHECKSUM;
    uint32_t body = total - CRC_BYTES;
    if (edge_crc32(data, body) != join_words(words + body / 2)) return EDGE_ERROR_CHECKSUM;

    if (!stages_built_in(model)) return EDGE_ERROR_UNSUPPORTED;
    if (!settings_valid(model)) return EDGE_ERROR_INVALID;
    uint32_t room = (body - (uint32_t)sizeof *model) / 2, tables = spectrum_words(model);
    if (tables > room || join_words(model->classifier_words) > room - tables ||
        !spectrum_valid(model)) {
        return EDGE_ERROR_INVALID;
    }
    return check_classifier(model, scratch_bytes);
}
