#include "contact.h"

#include "gaps.h"
#include "resample.h"
#include "stuck.h"

enum {
    ONE_UV = SLOW_UNITS_PER_UV * SLOW_FRAME, /* a frame's sum, at a mean of one microvolt */
    FAINTEST_EEG = ONE_UV * 3 / 8,
    NOISE_UNDER_HUM = ONE_UV * 7 / 4,
    LEAST_HUM_UV = 100, /* from peak to peak */
    SHORT_LOSS_FRAMES = 4
};

#if EDGE_ARM_DSP
/* For each half, 1 if a's is at least b's, and otherwise -1. */
static inline uint32_t signs(uint32_t a, uint32_t b) {
    uint32_t both;
    __asm__("ssub16 %0, %1, %2\n\tsel %0, %3, %4"
            : "=&r"(both)
            : "r"(a), "r"(b), "r"(0x00010001), "r"(0xFFFFFFFF)
            : "cc");
    return both;
}

static inline uint32_t add_products(uint32_t sum, uint32_t a, uint32_t b) {
    __asm__("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b) : "cc");
    return sum;
}

/* Two samples at a time. A size is a number times its sign. */
EDGE_NOINLINE static void add_up(slow_frame_t *slow, int32_t before) {
    uint32_t amplitude = 0, later = 0, earlier = 0, last = (uint16_t)before;
    for (const int16_t *y = slow->samples; y != slow->samples + SLOW_FRAME; y += 2) {
        const uint32_t pair = word_at(y), pair_before = last | pair << 16;
        const uint32_t directions = signs(pair, pair_before);
        amplitude = add_products(amplitude, pair, signs(pair, 0));
        later = add_products(later, pair, directions);
        earlier = add_products(earlier, pair_before, directions);
        last = pair >> 16;
    }
    slow->amplitude = amplitude;
    slow->line = later - earlier;
}
#else
static void add_up(slow_frame_t *slow, int32_t before) {
    uint32_t amplitude = 0, line = 0;
    for (const int16_t *y = slow->samples; y != slow->samples + SLOW_FRAME; y++) {
        amplitude = add_magnitude(amplitude, *y);
        line = add_magnitude(line, *y - before);
        before = *y;
    }
    slow->amplitude = amplitude;
    slow->line = line;
}
#endif

/* From peak to peak, in the frame's last 60 ms. The product is under 2^32. */
static uint32_t swing_uv(const input_t *input, const model_t *model) {
    const int16_t *end = input->samples + input->length;
    int32_t least = INT16_MAX, most = INT16_MIN;
    for (const int16_t *x = end - input->length / 8; x != end; x++) {
        if (*x < least) least = *x;
        if (*x > most) most = *x;
    }
    return ((uint32_t)(most - least) * extension(model)->unit_q8) >> 8;
}

/* True when the input swings widely, and the slow signal holds no more than an amplifier's noise.
 * Twice the amplitude less the line length is small for white noise, and large for EEG, which is
 * mostly slow. The limit is a thousandth of the hum's amplitude, up to NOISE_UNDER_HUM. It is half
 * as large again once hum has been found, so that noise does not make the cause flicker. */
static bool is_hum_alone(const input_t *input, const model_t *model, const slow_frame_t *slow,
                         bool was_hum) {
    int32_t content = 2 * (int32_t)slow->amplitude - (int32_t)slow->line;
    if (was_hum) content = content * 11 / 16;
    if (content >= NOISE_UNDER_HUM || slow->line >= 8 * ONE_UV) return false;
    uint32_t swing = swing_uv(input, model);
    return swing >= LEAST_HUM_UV && (content < FAINTEST_EEG || content < (int32_t)(swing / 8));
}

static edge_cause_t judge(const input_t *input, const model_t *model, const slow_frame_t *slow,
                          unsigned longest_gap, bool was_hum, bool stuck) {
    const faults_t *faults = &input->faults;
    const unsigned beyond = (unsigned)faults->railed + faults->clipped;
    if (faults->lead_off) return EDGE_CAUSE_LEAD_OFF;
    /* More than 125 ms at once, or more than two fifths in all. */
    if (8 * longest_gap > model->rate_hz || 5 * (faults->lost + beyond) > 2u * input->length) {
        return faults->lost >= beyond ? EDGE_CAUSE_LOST : EDGE_CAUSE_RAILED;
    }
    if (!input->lively) return EDGE_CAUSE_FLAT;
    if (is_hum_alone(input, model, slow, was_hum)) return EDGE_CAUSE_HUM;
    if (stuck) return EDGE_CAUSE_STUCK;
    return slow->amplitude < FAINTEST_EEG ? EDGE_CAUSE_FLAT : EDGE_CAUSE_NONE;
}

edge_cause_t edge_contact_step(contact_t *contact, input_t *input, const model_t *model,
                               unsigned silent_frames, slow_frame_t *slow) {
    unsigned longest_gap = edge_gaps_repair(input, model, &contact->gap_run);
    edge_resample(input, model, extension(model)->slow, slow_table(model), slow->samples,
                  SLOW_FRAME);
    add_up(slow, contact->last);
    contact->last = slow->samples[SLOW_FRAME - 1];
    /* The offset has jumped further than the high-pass can soon follow. */
    if (2 * input->faults.clipped > input->length) input->primed = false;

    bool was_hum = silent_frames > 0 && contact->cause == EDGE_CAUSE_HUM;
    bool stuck = from_format3(model) &&
                 edge_stuck_step(input, model, &contact->stuck_lag, slow->samples + SLOW_FRAME);
    edge_cause_t cause = judge(input, model, slow, longest_gap, was_hum, stuck);
    if (cause != EDGE_CAUSE_NONE) {
        /* After a short loss the electrodes are as they were, and nothing needs to settle. */
        if (cause != EDGE_CAUSE_LOST || silent_frames >= SHORT_LOSS_FRAMES) {
            contact->settle_left = SETTLE_FRAMES;
        }
        contact->cause = (uint16_t)cause;
    } else if (contact->settle_left > 0) {
        contact->settle_left--;
        cause = (edge_cause_t)contact->cause;
    }
    return cause;
}
