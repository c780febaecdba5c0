/* With the DSP instructions, and at 250 or 256 Hz, a quick way to rule out a copy in the search for
 * a stuck buffer. It passes every copy that is alike, and hardly any other. */
#ifndef EDGE_STUCK_SIEVE_H
#define EDGE_STUCK_SIEVE_H

#include "stuck.h"

enum { SIEVE_COUNT = 24, SIEVE_COPIES = 64, SIEVE_BIAS = 8 };

/* Pairs are loaded whole, so every second copy is read from samples that lie one place on. */
typedef struct {
    uint16_t biased[SIEVE_COUNT];
    int16_t moved[SIEVE_COPIES + SIEVE_COUNT];
    uint32_t to_moved;
} sieve_t;
EDGE_ASSUME(room_for_a_sieve, sizeof(sieve_t) <= STUCK_SCRATCH_BYTES);

#if EDGE_ARM_DSP
static inline bool sieve_start(sieve_t *sieve, const int16_t *x, const int16_t *earlier,
                               const int16_t *stop, unsigned count) {
    if (count != SIEVE_COUNT || stop - earlier > SIEVE_COPIES) return false;
    for (unsigned i = 0; i < SIEVE_COUNT; i++) sieve->biased[i] = (uint16_t)(x[i] + SIEVE_BIAS);
    const int16_t *odd = earlier + is_aligned(earlier);
    copy_samples(sieve->moved, odd, ((unsigned)(stop - odd) + SIEVE_COUNT + 2) & ~3u);
    sieve->to_moved = (uintptr_t)sieve->moved - (uintptr_t)odd;
    return true;
}

/* Where a difference is small, its low byte lies so far from the bias, and its high byte is 0. */
#define SIEVE_FOUR(at)                                                                             \
    "ldrd %1, %2, [%5, #" at "]\n\tldrd %3, %4, [%6, #" at "]\n\t"                                 \
    "usub16 %1, %1, %3\n\tusada8 %0, %1, %7, %0\n\tusub16 %2, %2, %4\n\tusada8 %0, %2, %7, %0\n\t"

static inline bool sieve_passes(const sieve_t *sieve, const int16_t *earlier) {
    if (!sieve) return true;
    const uintptr_t copy = (uintptr_t)earlier + (is_aligned(earlier) ? 0 : sieve->to_moved);
    uint32_t sum = 0, a, b, c, d;
    __asm__(SIEVE_FOUR("0") SIEVE_FOUR("8") SIEVE_FOUR("16") SIEVE_FOUR("24") SIEVE_FOUR("32")
                SIEVE_FOUR("40")
            : "+&r"(sum), "=&r"(a), "=&r"(b), "=&r"(c), "=&r"(d)
            : "r"(sieve->biased), "r"(copy), "r"(SIEVE_BIAS * 0x10001)
            : "cc", "memory");
    return sum <= SIEVE_COUNT / 4;
}
#else
#define sieve_start(sieve, x, earlier, stop, count) false
#define sieve_passes(sieve, earlier) ((void)(sieve), true)
#endif

#endif
