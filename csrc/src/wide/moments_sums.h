/* The loops of moments.c. The Cortex-M4's take two aligned samples at once, and leave the rest to
 * the portable loop. Both give the same bits. Each is a function of its own, so that its variables
 * have the registers to themselves. */
#ifndef EDGE_MOMENTS_SUMS_H
#define EDGE_MOMENTS_SUMS_H

#include "sums.h"

/* Returns the sum of x[n], and gives the sums of x[n] x[n-k] for k = 0, 1, 2. */
EDGE_NOINLINE static int32_t correlate(const int16_t *x, const int16_t *end, int64_t *products) {
    int64_t wide0 = 0, wide1 = 0, wide2 = 0;
    int32_t sum = 0;
#if EDGE_ARM_DSP
    for (const int16_t *last = is_aligned(x) ? end - 1 : x; x < last; x += 2) {
        const uint32_t now = word_at(x), back2 = word_at(x - 2);
        __asm__("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(now), "r"(0x10001) : "cc");
        __asm__("smlald %Q0, %R0, %1, %1" : "+r"(wide0) : "r"(now));
        __asm__("smlaldx %Q0, %R0, %1, %2" : "+r"(wide1) : "r"(now), "r"(straddle(back2, now)));
        __asm__("smlald %Q0, %R0, %1, %2" : "+r"(wide2) : "r"(now), "r"(back2));
    }
#endif
    split_sum_t lag0 = {0, 0}, lag1 = {0, 0}, lag2 = {0, 0};
    for (int32_t before = x[-1], earlier = x[-2]; x != end; x++) {
        int32_t now = *x;
        sum += now;
        add_product(&lag2, now * earlier);
        add_product(&lag1, now * before);
        add_product(&lag0, now * now);
        earlier = before;
        before = now;
    }
    products[0] = wide0 + joined_sum(lag0);
    products[1] = wide1 + joined_sum(lag1);
    products[2] = wide2 + joined_sum(lag2);
    return sum;
}

#if EDGE_ARM_DSP
#define EDGE_ADD_GREATER(total, newer, older)                                                      \
    __asm__("ssub16 %[pick], %[now], %[then]\n\t"                                                  \
            "sel %[pick], %[now], %[then]\n\t"                                                     \
            "smlad %[sum], %[pick], %[ones], %[sum]"                                               \
            : [sum] "+r"(total), [pick] "=&r"(pick)                                                \
            : [now] "r"(newer), [then] "r"(older), [ones] "r"(0x10001)                             \
            : "cc")
#endif

static inline int32_t fall(int32_t from, int32_t to) { return from > to ? from - to : 0; }

/* Gives, for k = 1 to 6, the sum of all falls from x[n-k] to x[n]. */
EDGE_NOINLINE static void sum_falls(const int16_t *x, const int16_t *end, int32_t *falls) {
    int32_t f1 = 0, f2 = 0, f3 = 0, f4 = 0, f5 = 0, f6 = 0, plain = 0;
#if EDGE_ARM_DSP
    /* A fall is the greater of the two samples, less the newer. */
    for (const int16_t *last = is_aligned(x) ? end - 1 : x; x < last; x += 2) {
        uint32_t now = word_at(x), pick;
        __asm__("smlad %0, %1, %2, %0" : "+r"(plain) : "r"(now), "r"(0x10001) : "cc");
        EDGE_ADD_GREATER(f2, now, word_at(x - 2));
        EDGE_ADD_GREATER(f4, now, word_at(x - 4));
        EDGE_ADD_GREATER(f6, now, word_at(x - 6));
        const uint32_t swapped = now >> 16 | now << 16;
        EDGE_ADD_GREATER(f1, swapped, straddle(word_at(x - 2), now));
        EDGE_ADD_GREATER(f3, swapped, straddle(word_at(x - 4), word_at(x - 2)));
        EDGE_ADD_GREATER(f5, swapped, straddle(word_at(x - 6), word_at(x - 4)));
    }
#endif
    for (const volatile int16_t *at = x - 6; at != end - 6; at++) {
        /* Volatile, or compilers pass the samples along through more registers than there are. */
        int32_t now = at[6];
        f1 += fall(at[5], now);
        f2 += fall(at[4], now);
        f3 += fall(at[3], now);
        f4 += fall(at[2], now);
        f5 += fall(at[1], now);
        f6 += fall(at[0], now);
    }
    falls[0] = f1 - plain;
    falls[1] = f2 - plain;
    falls[2] = f3 - plain;
    falls[3] = f4 - plain;
    falls[4] = f5 - plain;
    falls[5] = f6 - plain;
}

#endif
