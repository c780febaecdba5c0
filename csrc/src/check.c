#include "check.h"

#include "classify/network.h"
#include "format1.h"
#include "input/resample.h"
#include "input/stuck.h"
#include "instance.h"

enum { CRC_BYTES = 4 };

#define RANGE(name, least, most) {offsetof(model_t, name) / 2, least, most}
static const struct {
    uint16_t word, least, most;
} ranges[] = {
    RANGE(rate_hz, 100, 2000),
    RANGE(adc_bits, 8, 24),
    RANGE(narrow_shift, 0, 7),
    RANGE(offset_gain, 1, 65535),
    RANGE(always_open, 0, 1),
    RANGE(classifier, 0, CLASSIFIER_COMPILED),
    RANGE(alarm_frames, 1, 255),
    RANGE(leak, 1, 255),
    RANGE(min_frames, 0, 7200),
    RANGE(gap_frames, 0, 7200),
    RANGE(warning_frames, 1, 65535),
    RANGE(curve_frames, 8, 1000),
    RANGE(skip, 0, 15),
    RANGE(tw, 0, 40),
    RANGE(dfm_percent, 0, 2000),
    RANGE(mr_permille, 0, 1000),
    RANGE(min_outliers, 1, 42),
    RANGE(block_frames, 1, 1000),
    RANGE(block_count, 1, 32768),
    RANGE(history_frames, 1, 120),
    RANGE(groups[WINDOW_1S], 0, 15),
    RANGE(groups[WINDOW_2S], 0, 15),
    RANGE(groups[WINDOW_10S], 0, 15),
    RANGE(groups[WINDOW_60S], 0, 15),
    RANGE(band_count, 0, MAX_BANDS),
};

/* Without the wide-band stages, the relative features are all that a classifier can read. */
static bool relative_alone_valid(const model_t *model) {
    return has_relative(model) && !all_groups(model) && model->classifier != CLASSIFIER_RULE &&
           model->classifier != CLASSIFIER_NETWORK;
}

static bool extension_valid(const model_t *model) {
    const extension_t *more = extension(model);
    int32_t least = (int32_t)join_words(more->least_score);
    int32_t most = (int32_t)join_words(more->most_score);
    bool rates_fit = more->wide.taps ? has_wide(model)
                                     : !has_wide(model) || model->wide_rate_hz == model->rate_hz;
    return rates_fit && more->slow.taps > 0 && more->slow.taps <= MAX_TAPS &&
           more->wide.taps <= MAX_TAPS && more->relative <= 1 && more->smoothing_q8 <= 256 &&
           magnitude(more->hum_q13[0]) <= 3 << 13 && magnitude(more->hum_q13[1]) <= 3 << 13 &&
           magnitude(least) < 1u << 21 && magnitude(most) < 1u << 21 && least <= most;
}

EDGE_SMALL static bool settings_valid(const model_t *model) {
    for (size_t i = 0; i < sizeof ranges / sizeof ranges[0]; i++) {
        uint16_t value = ((const uint16_t *)model)[ranges[i].word];
        if (value < ranges[i].least || value > ranges[i].most) return false;
    }
    bool format_valid = is_format1(model) ? format1_settings_valid(model) : extension_valid(model);
    bool family_valid =
        has_wide(model) ? edge_wide_settings_valid(model) : relative_alone_valid(model);
    if (from_format3(model) && has_wide(model)) return false;
    return format_valid && family_valid &&
           model->offset_gain <= 2048u << model->narrow_shift && /* a step of at most 1/4 */
           (model->band_count > 0) == ((all_groups(model) & GROUP_SPECTRUM) != 0);
}

static bool stages_built_in(const model_t *model) {
    unsigned long_wanted = model->groups[WINDOW_10S] | model->groups[WINDOW_60S];
    if (model->version > 1 && !EDGE_WITH_INPUT_STAGE) return false;
    if (model->version >= 3 && !EDGE_WITH_FORMAT3) return false;
    if (model->version >= 4 && !EDGE_WITH_FORMAT4) return false;
    if (model->version > 1 && extension(model)->relative && !EDGE_WITH_RELATIVE) return false;
    if ((model->version == 1 || model->wide_rate_hz) && !EDGE_WITH_WIDE) return false;
    if (model->classifier == CLASSIFIER_NETWORK && !EDGE_WITH_NETWORK) return false;
    return (all_groups(model) & ~(unsigned)BUILT_GROUPS) == 0 && long_wanted == long_groups(model);
}

EDGE_SMALL static bool tables_valid(const model_t *model) {
    if (has_wide(model) && !edge_wide_tables_valid(model)) return false;
    if (from_format4(model) && !edge_resampler_valid(model, format4_of(model)->muscle,
                                                     muscle_table(model), MUSCLE_OUTPUTS)) {
        return false;
    }
    if (has_input_stage(model)) {
        const extension_t *more = extension(model);
        return edge_resampler_valid(model, more->slow, slow_table(model), SLOW_FRAME) &&
               edge_resampler_valid(model, more->wide, wide_table(model), frame_samples(model));
    }
    return true;
}

EDGE_ASSUME(room_for_stuck, 2 * SLOW_FRAME + STUCK_SCRATCH_BYTES <= RELATIVE_SCRATCH_BYTES);

static uint32_t scratch_for_features(const model_t *model) {
    if (all_groups(model)) return (fft_length(model) + 2) * 4;
    if (has_relative(model)) return RELATIVE_SCRATCH_BYTES;
    return has_input_stage(model) ? 2 * SLOW_FRAME : 0;
}

/* A network may need more scratch than the features do. */
static bool classifier_valid(const model_t *model, uint32_t *scratch_bytes) {
    const uint32_t count = join_words(model->classifier_words);
    if (model->classifier == CLASSIFIER_TREES) return true;
    if (has_network(model)) {
        uint32_t needed = edge_network_check(classifier_words(model), count,
                                             model->history_frames * frame_samples(model));
        if (needed > *scratch_bytes) *scratch_bytes = needed;
        return needed > 0;
    }
    return count == 0;
}

EDGE_SMALL edge_status_t edge_model_check(const void *data, size_t bytes, uint32_t *scratch_bytes) {
    const model_t *model = data;
    const uint16_t *words = data;
    if ((uintptr_t)data % 2) return EDGE_ERROR_ALIGNMENT;
    if (bytes < 6) return EDGE_ERROR_TRUNCATED;
    if (join_words(words) != 0x45474445) return EDGE_ERROR_MAGIC; /* "EDGE" */
    if (words[2] == 0 || words[2] > NEWEST_MODEL_VERSION) return EDGE_ERROR_VERSION;
    const size_t head_bytes = sizeof *model + (words[2] > 1 ? sizeof(extension_t) : 0);
    if (bytes < head_bytes + CRC_BYTES) return EDGE_ERROR_TRUNCATED;

    uint32_t total = join_words(model->total_bytes);
    if (total > bytes) return EDGE_ERROR_TRUNCATED;
    if (total < head_bytes + CRC_BYTES || total % 2) return EDGE_ERROR_CHECKSUM;
    uint32_t body = total - CRC_BYTES;
    if (edge_crc32_slowly(data, body) != join_words(words + body / 2)) return EDGE_ERROR_CHECKSUM;

    if (!stages_built_in(model)) return EDGE_ERROR_UNSUPPORTED;
    if (!settings_valid(model)) return EDGE_ERROR_INVALID;
    uint32_t room = (body - (uint32_t)sizeof *model) / 2;
    if (added_bytes(model) / 2 > room) return EDGE_ERROR_INVALID;
    const unsigned sides = from_format4(model) ? format4_of(model)->side_count : 0u;
    if (sides > MOST_SIDES) return EDGE_ERROR_INVALID;
    if (sides && !EDGE_WITH_SIDES) return EDGE_ERROR_UNSUPPORTED;
    uint32_t tables = extension_words(model) + spectrum_words(model);
    if (tables > room || join_words(model->classifier_words) > room - tables ||
        !tables_valid(model)) {
        return EDGE_ERROR_INVALID;
    }
    *scratch_bytes = scratch_for_features(model);
    return classifier_valid(model, scratch_bytes) ? EDGE_OK : EDGE_ERROR_INVALID;
}
