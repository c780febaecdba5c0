/* The network's inner loop: two output channels at two positions, so that each weight and each
 * activation is loaded once for two products. Weights come in blocks of eight bytes: four for each
 * channel, in the order 0 2 1 3, which is how SXTB16 unpacks them. Both versions give the same
 * bits. */
#ifndef EDGE_NETWORK_DOT_H
#define EDGE_NETWORK_DOT_H

#include "fixed.h"

#if EDGE_ARM_DSP

/* Adds the products of one channel's four weights to its sums at the two positions. */
#define EDGE_DOT_CHANNEL(at_x, at_y)                                                               \
    __asm__(                                                                                       \
        "ldr %[odd], [%[w]], #4\n\t"                                                               \
        "sxtb16 %[even], %[odd]\n\t"                                                               \
        "sxtb16 %[odd], %[odd], ror #8\n\t"                                                        \
        "smlad %[p], %[even], %[x01], %[p]\n\t"                                                    \
        "smlad %[p], %[odd], %[x23], %[p]\n\t"                                                     \
        "smlad %[q], %[even], %[y01], %[q]\n\t"                                                    \
        "smlad %[q], %[odd], %[y23], %[q]"                                                         \
        : [p] "+r"(at_x), [q] "+r"(at_y), [w] "+r"(weights), [even] "=&r"(even), [odd] "=&r"(odd)  \
        : [x01] "r"(x01), [x23] "r"(x23), [y01] "r"(y01), [y23] "r"(y23))

#endif

static inline void raise_best(int32_t *best, int32_t x0, int32_t x1, int32_t y0, int32_t y1) {
    if (y0 > x0) x0 = y0;
    if (y1 > x1) x1 = y1;
    if (x0 > best[0]) best[0] = x0;
    if (x1 > best[1]) best[1] = x1;
}

/* Raises best[channel] to that channel's dot product with x, or with y, if either is greater. */
EDGE_NOINLINE static void keep_greatest_portable(const int8_t *weights, const int8_t *end,
                                                 const int16_t *x, const int16_t *y,
                                                 int32_t *best) {
    int32_t x0 = 0, x1 = 0, y0 = 0, y1 = 0;
    do {
        x0 += weights[0] * x[0] + weights[2] * x[1] + weights[1] * x[2] + weights[3] * x[3];
        x1 += weights[4] * x[0] + weights[6] * x[1] + weights[5] * x[2] + weights[7] * x[3];
        y0 += weights[0] * y[0] + weights[2] * y[1] + weights[1] * y[2] + weights[3] * y[3];
        y1 += weights[4] * y[0] + weights[6] * y[1] + weights[5] * y[2] + weights[7] * y[3];
        weights += 8;
        x += 4;
        y += 4;
    } while (weights != end);
    raise_best(best, x0, x1, y0, y1);
}

#if EDGE_ARM_DSP

EDGE_NOINLINE static void keep_greatest_aligned(const int8_t *weights, const int8_t *end,
                                                const int16_t *x, const int16_t *y, int32_t *best) {
    int32_t x0 = 0, x1 = 0, y0 = 0, y1 = 0;
    do {
        uint32_t x01, x23, y01, y23, even, odd;
        __asm__("ldrd %0, %1, [%2], #8" : "=&r"(x01), "=&r"(x23), "+r"(x) : : "memory");
        __asm__("ldrd %0, %1, [%2], #8" : "=&r"(y01), "=&r"(y23), "+r"(y) : : "memory");
        EDGE_DOT_CHANNEL(x0, y0);
        EDGE_DOT_CHANNEL(x1, y1);
    } while (weights != end);
    raise_best(best, x0, x1, y0, y1);
}

#endif

static inline void keep_greatest(const int8_t *weights, const int8_t *end, const int16_t *x,
                                 const int16_t *y, int32_t *best) {
#if EDGE_ARM_DSP
    if (((uintptr_t)weights | (uintptr_t)x | (uintptr_t)y) % 4 == 0) {
        keep_greatest_aligned(weights, end, x, y, best);
        return;
    }
#endif
    keep_greatest_portable(weights, end, x, y, best);
}

#endif
