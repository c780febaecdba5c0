#include "resample.h"

EDGE_SMALL bool edge_resampler_valid(const model_t *model, resampler_t resampler,
                                     const uint16_t *table, unsigned outputs) {
    if (resampler.taps == 0) return true;
    if (resampler.taps % 4 || resampler.shift < 1 || resampler.shift > 20) return false;
    const uint32_t rows = resampler_rows(model, outputs);
    const int16_t *weight = (const int16_t *)table + rows;
    for (uint32_t row = 0; row < rows; row++) {
        uint32_t size = 0;
        for (unsigned i = 0; i < resampler.taps; i++) size += magnitude(*weight++);
        uint32_t room = input_past(model) + input_length(model, row >= outputs);
        /* 2^15 times the weights' sizes, and the rounding, stay under 2^31. */
        if (size > 65000 || table[row] % 2 || (uint32_t)table[row] + resampler.taps > room) {
            return false;
        }
    }
    return true;
}

#if EDGE_ARM_DSP
/* Adds four taps to the operand that is named, into %0. It moves both pointers on. */
#define FOUR_TAPS(onto)                                                                            \
    "ldrd %1, %2, [%5], #8\n\t"                                                                    \
    "ldrd %3, %4, [%6], #8\n\t"                                                                    \
    "smlad %0, %1, %3, " onto "\n\t"                                                               \
    "smlad %0, %2, %4, %0\n\t"

/* The samples are always aligned to four bytes, and the weights are if the model is. */
EDGE_NOINLINE static void resample_16_taps(const int16_t *samples, const uint16_t *start,
                                           const int16_t *weights, unsigned shift, int16_t *out,
                                           const int16_t *end) {
    const int32_t half = (int32_t)1 << (shift - 1);
    do {
        const int16_t *x = samples + *start++;
        int32_t sum, x01, x23, w01, w23;
        __asm__(FOUR_TAPS("%7") FOUR_TAPS("%0") FOUR_TAPS("%0") FOUR_TAPS("%0")
                : "=&r"(sum), "=&r"(x01), "=&r"(x23), "=&r"(w01), "=&r"(w23), "+&r"(x),
                  "+&r"(weights)
                : "r"(half)
                : "cc", "memory");
        *out = (int16_t)saturate16(sum >> shift);
    } while (++out != end);
}
#endif

static inline int32_t dot(const int16_t *x, const int16_t *weights, unsigned taps, int32_t sum) {
#if EDGE_FEW_REGISTERS && defined(__thumb__) && defined(__GNUC__)
    /* One falling index serves both arrays, which no compiler finds. */
#define ONE_TAP                                                                                    \
    "subs %1, #2\n\tldrsh %2, [%4, %1]\n\tldrsh %3, [%5, %1]\n\tmuls %2, %3\n\tadds %0, %2\n\t"
    uint32_t at = 2 * taps, a, b;
    __asm__(".syntax unified\n1:\t" ONE_TAP ONE_TAP ONE_TAP ONE_TAP "cmp %1, #0\n\tbne 1b"
            : "+&l"(sum), "+&l"(at), "=&l"(a), "=&l"(b)
            : "l"(x), "l"(weights)
            : "cc", "memory");
#else
    const int16_t *end = x + taps;
#if EDGE_ARM_DSP
    if (!EDGE_RARELY(!is_aligned(weights))) {
        /* Eight taps a turn. An odd four join in halfway. */
        int32_t x01, x23, w01, w23;
        __asm__("tst %8, #4\n\tbne 2f\n1:\t" FOUR_TAPS("%0") "2:\t" FOUR_TAPS(
                    "%0") "cmp %5, %7\n\tbne 1b"
                : "+&r"(sum), "=&r"(x01), "=&r"(x23), "=&r"(w01), "=&r"(w23), "+&r"(x),
                  "+&r"(weights)
                : "r"(end), "r"(taps)
                : "cc", "memory");
        return sum;
    }
#endif
    do {
        sum += x[0] * weights[0] + x[1] * weights[1] + x[2] * weights[2] + x[3] * weights[3];
        x += 4;
        weights += 4;
    } while (x != end);
#endif
    return sum;
}

void edge_resample(const input_t *input, const model_t *model, resampler_t resampler,
                   const uint16_t *table, int16_t *out, unsigned outputs) {
    const unsigned taps = resampler.taps, shift = resampler.shift;
    const unsigned first_row = model->rate_hz % 2 && input->second_half ? outputs : 0;
    const int16_t *samples = input->samples - input_past(model);
    const int16_t *weights =
        (const int16_t *)table + resampler_rows(model, outputs) + first_row * taps;
    const uint16_t *start = table + first_row;
#if EDGE_ARM_DSP
    if (EDGE_WITH_RELATIVE && taps == 16 && is_aligned(weights)) { /* as at 250 and 256 Hz */
        resample_16_taps(samples, start, weights, shift, out, out + outputs);
        return;
    }
#endif
    for (const int16_t *end = out + outputs; out != end; weights += taps) {
        int32_t sum = dot(samples + *start++, weights, taps, (int32_t)1 << (shift - 1));
        *out++ = (int16_t)saturate16(sum >> shift);
    }
}
