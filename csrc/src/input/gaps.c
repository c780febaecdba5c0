#include "gaps.h"

/* A gap is bridged by a straight line. Under strong hum a line would cut a hole in the hum, and a
 * hole is a spike that no filter removes, so there the hum is carried on across the gap. */

enum { LONGEST_RUN = 4096, NO_HUM = INT16_MIN };

static inline int32_t limited(int32_t value) {
    return EDGE_RARELY(clips(value)) ? (sign_mask(value) | 1) * INT16_MAX : value;
}

/* What follows three samples, if they are a constant plus the hum. The product is under
 * 2^16 * 3 * 2^13. */
static inline int32_t predict(int32_t first, int32_t second, int32_t third, int32_t hum_q13) {
    return first + (((third - second) * hum_q13 + 4096) >> 13);
}

typedef struct {
    int32_t hum_q13;
    uint32_t error;
} trial_t;

/* As add_magnitude, with the shift for nothing. */
static inline uint32_t add_error(uint32_t sum, int32_t error_q13) {
#if EDGE_ARM_DSP
    __asm__("eors %1, %1, %1, asr #32\n\tadc %0, %0, %1, lsr #13"
            : "+r"(sum), "+r"(error_q13)
            :
            : "cc");
    return sum;
#else
    return add_magnitude(sum, error_q13 >> 13);
#endif
}

/* Adds how far each mains is from predicting x[0]. This is `predict` with the part that both share
 * worked out once. The sum is under 2^31. */
static inline void try_on(const int16_t *x, trial_t *at_50, trial_t *at_60) {
    const int32_t step = x[-1] - x[-2], shared = once(4096 - (x[0] - x[-3]) * 8192);
    at_50->error = add_error(at_50->error, step * at_50->hum_q13 + shared);
    at_60->error = add_error(at_60->error, step * at_60->hum_q13 + shared);
}

/* Of the mains that predicts the four samples before `x` at least four times as well as holding
 * does. */
static inline int32_t find_hum(const int16_t *x, const int16_t *mains_q13) {
    const uint32_t later = add_magnitude(magnitude(x[-1] - x[-2]), x[-2] - x[-3]);
    const uint32_t most = add_magnitude(add_magnitude(later, x[-3] - x[-4]), x[-4] - x[-5]) / 4;
    if (most == 0) return NO_HUM;
    trial_t at_50 = {mains_q13[0], 0}, at_60 = {mains_q13[1], 0};
    try_on(x - 1, &at_50, &at_60);
    try_on(x - 2, &at_50, &at_60);
    if (at_50.error >= most && at_60.error >= most) return NO_HUM;
    try_on(x - 3, &at_50, &at_60);
    try_on(x - 4, &at_50, &at_60);
    const trial_t best = at_60.error < at_50.error ? at_60 : at_50;
    return best.error < most ? best.hum_q13 : NO_HUM;
}

/* 256 miss / steps. A Cortex-M0 divides slowly, so the gaps that can be many do without. A miss is
 * under 2^16, for which that third is exact. */
static inline int32_t slope_of(int32_t miss, int32_t steps) {
    if (!EDGE_FEW_REGISTERS || (steps != 3 && steps != 4)) return miss * 256 / steps;
    const int32_t third = (int32_t)(magnitude(miss) * 43691 >> 17);
    return steps == 4 ? miss * 64 : miss * 85 + (miss < 0 ? -third : third);
}

/* If a sample follows the gap, a ramp is added so as to arrive at it. */
EDGE_NOINLINE EDGE_SMALL static void fill(int16_t *x, int32_t length, bool followed,
                                          int32_t hum_q13) {
    int32_t guess = 0;
    for (int16_t *at = x;; *at++ = (int16_t)guess) {
        guess = hum_q13 == NO_HUM ? at[-1] : limited(predict(at[-3], at[-2], at[-1], hum_q13));
        if (at == x + length) break;
    }
    if (!followed) return;
    const int32_t slope_q8 = slope_of(x[length] - guess, length + 1);
    for (int32_t ramp_q8 = 128; length > 0; length--, x++)
        *x = (int16_t)limited(*x + ((ramp_q8 += slope_q8) >> 8));
}

/* The same for a lone sample. A frame can have the most of those, and they need no division. */
static inline int32_t lone_sample(const int16_t *x, int32_t hum_q13) {
    if (hum_q13 == NO_HUM) return (x[-1] + x[1] + 1) >> 1;
    const int32_t guess = limited(predict(x[-3], x[-2], x[-1], hum_q13));
    const int32_t next = limited(predict(x[-2], x[-1], guess, hum_q13));
    return limited(guess + ((x[1] - next + 1) >> 1));
}

/* Repairs lone samples up to any other gap, and gives where that begins, with its hum. */
EDGE_NOINLINE static int16_t *repair_lone(int16_t *x, const int16_t *last, const int16_t *mains_q13,
                                          int32_t *hum_q13) {
    for (; x <= last; x++) {
        if (*x != GAP) continue;
        const int32_t found = find_hum(x, mains_q13);
        if (EDGE_RARELY(x == last || x[1] == GAP)) {
            *hum_q13 = found;
            break;
        }
        *x = (int16_t)lone_sample(x, found);
        x++;
    }
    return x;
}

unsigned edge_gaps_repair(const input_t *input, const model_t *model, uint16_t *run) {
    int16_t *x = input->samples, *const end = x + input->length;
    const unsigned before = *x == GAP ? *run : 0;
    *run = 0;
    if (input->faults.lost + input->faults.railed == 0) return 0;
    unsigned longest = before + 1;
    for (int32_t hum_q13;
         (x = repair_lone(x, end - 1, extension(model)->hum_q13, &hum_q13)) < end;) {
        int16_t *const first = x;
        while (++x != end && *x == GAP) continue;
        fill(first, (int32_t)(x - first), x != end, hum_q13);
        const unsigned length = (unsigned)(x - first) + (first == input->samples ? before : 0);
        if (length > longest) longest = length;
        if (x == end) *run = (uint16_t)smaller(length, LONGEST_RUN);
    }
    return longest;
}
