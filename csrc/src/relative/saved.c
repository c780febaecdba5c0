/* The relative family's part of a saved state. */
#include "relative.h"

#define OWN(name) FIELD(relative_t, name)
static const field_t format3_fields[] = {OWN(baseline.earlier.levels), OWN(baseline.earlier.age),
                                         OWN(steadiness.shares_q15),   OWN(steadiness.likeness_q11),
                                         OWN(steadiness.peak),         END_OF_FIELDS};
static const field_t format4_fields[] = {
    OWN(muscle.tally),     OWN(novelty.excess), OWN(novelty.height), OWN(novelty.sharpness),
    OWN(novelty.peak_bin), OWN(novelty.jump),   OWN(novelty.spread), END_OF_FIELDS};
static const field_t format4_baseline_fields[] = {
    OWN(muscle.quiet_q4), OWN(muscle.age), OWN(novelty.usual), OWN(novelty.age), END_OF_FIELDS};
static const field_t baseline_fields[] = {
    OWN(baseline.levels_q4), OWN(baseline.age), OWN(baseline.above),
    OWN(baseline.below),     SPARE(2),          END_OF_FIELDS};
static const field_t recent_fields[] = {
    OWN(lines),  OWN(amplitudes),        OWN(samples),         OWN(rhythm.bands), OWN(rhythm.total),
    SPARE(2),    OWN(rhythm.peak_share), OWN(rhythm.peak_bin), OWN(before),       OWN(oldest),
    OWN(frames), OWN(rhythm_age),        END_OF_FIELDS};

static void pass_means(pass_t *pass, const relative_t *relative, const model_t *model,
                       unsigned first, unsigned end) {
    const void *place = relative ? means_of(relative, model) + first : NULL;
    edge_pass_bytes(pass, place, (end - first) * (uint32_t)sizeof(means_q8_t));
}

void edge_relative_pass(pass_t *pass, const relative_t *relative, const model_t *model) {
    if (has_sides(model)) {
        edge_pass_bytes(pass, relative ? sides_of(relative, model) : NULL,
                        side_count(model) * (uint32_t)sizeof(side_t));
    }
    if (from_format3(model)) edge_pass_fields(pass, relative, format3_fields);
    pass_means(pass, relative, model, FORMAT2_MEASURES, relative_measures(model));
    if (from_format4(model)) {
        edge_pass_fields(pass, relative, format4_fields);
        edge_pass_fields(pass, relative, format4_baseline_fields);
    }
    edge_pass_fields(pass, relative, baseline_fields);
    pass_means(pass, relative, model, 0, FORMAT2_MEASURES);
    edge_pass_fields(pass, relative, recent_fields);
}

static bool all_within(const int32_t *values, unsigned count, uint32_t most) {
    while (count > 0 && magnitude(*values++) <= most) count--;
    return count == 0;
}

bool edge_relative_valid(const relative_t *relative, const model_t *model) {
    if (from_format4(model) && !all_within(&relative->muscle.quiet_q4, 1, 1u << 19)) return false;
    if (has_sides(model) && !edge_sides_valid(sides_of(relative, model), side_count(model)))
        return false;
    return relative->oldest < RHYTHM_FRAMES && relative->frames <= MOST_FRAMES &&
           all_within(relative->baseline.levels_q4, LEVELS, 1u << 19) &&
           all_within(*means_of(relative, model), MEANS * relative_measures(model), 1u << 23);
}

bool edge_relative_take_baselines(relative_t *relative, const model_t *model, const uint8_t *end,
                                  uint32_t version) {
    pass_t pass = {NULL, end - RELATIVE_SAVED_BYTES, 0};
    if (from_format4(model) && version >= 4) {
        pass.from -= FORMAT4_BASELINE_BYTES;
        edge_pass_fields(&pass, relative, format4_baseline_fields);
    }
    edge_pass_fields(&pass, relative, baseline_fields);
    return edge_relative_valid(relative, model);
}
