/* Integer arithmetic that the stages share. */
#ifndef EDGE_FIXED_H
#define EDGE_FIXED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "assumptions.h"

/* The DSP instructions of the Cortex-M4 and its kin. EDGE_PORTABLE turns all tuned code off. */
#if defined(__ARM_FEATURE_DSP) && defined(__thumb2__) && defined(__GNUC__) &&                      \
    !defined(EDGE_PORTABLE)
#define EDGE_ARM_DSP 1
#else
#define EDGE_ARM_DSP 0
#endif

/* The Cortex-M0 and M0+. The project's checks also set it on the host, to run that code there. */
#ifndef EDGE_FEW_REGISTERS
#if defined(__thumb__) && !defined(__thumb2__) && !defined(EDGE_PORTABLE)
#define EDGE_FEW_REGISTERS 1
#else
#define EDGE_FEW_REGISTERS 0
#endif
#endif

#ifdef __GNUC__
#define EDGE_RARELY(condition) __builtin_expect(!!(condition), 0)
#define EDGE_NOINLINE __attribute__((noinline))
#ifdef __clang__
#define EDGE_SMALL __attribute__((minsize))
#else
#define EDGE_SMALL __attribute__((cold))
#endif
#define EDGE_COPY __builtin_memcpy /* a freestanding compiler may have no string.h */
#else
#include <string.h>
#define EDGE_COPY memcpy
#define EDGE_RARELY(condition) (condition)
#define EDGE_NOINLINE
#define EDGE_SMALL
#endif

/* Orders a ring's contents and its counters, also between two cores. Other compilers are relied on
 * to keep volatile accesses in order, which is enough for one core. */
#ifdef __GNUC__
#define EDGE_FENCE() __atomic_thread_fence(__ATOMIC_ACQ_REL)
#else
#define EDGE_FENCE() ((void)0)
#endif

static inline uint32_t magnitude(int32_t value) {
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

/* In two instructions, or three on a Cortex-M0: shifting by 32 leaves the sign in the carry. */
static inline uint32_t add_magnitude(uint32_t sum, int32_t value) {
#if EDGE_ARM_DSP
    __asm__("eors %1, %2, %2, asr #32\n\tadc %0, %1" : "+r"(sum), "=r"(value) : "r"(value) : "cc");
    return sum;
#elif EDGE_FEW_REGISTERS && defined(__thumb__) && defined(__GNUC__)
    int32_t sign;
    __asm__(".syntax unified\n\tasrs %1, %2, #32\n\teors %1, %2\n\tadcs %0, %1"
            : "+l"(sum), "=&l"(sign)
            : "l"(value)
            : "cc");
    return sum;
#else
    return sum + magnitude(value);
#endif
}

/* The value, worked out here and once. On a Cortex-M4, compilers would otherwise put its last step
 * off, or repeat it in each use. */
static inline int32_t once(int32_t value) {
#if EDGE_ARM_DSP
    __asm__("" : "+r"(value));
#endif
    return value;
}

/* All ones for a negative number, and otherwise zero. */
static inline int32_t sign_mask(int32_t value) { return -(int32_t)((uint32_t)value >> 31); }

static inline int32_t saturate16(int32_t value) {
#if EDGE_ARM_DSP
    __asm__("ssat %0, #16, %1" : "=r"(value) : "r"(value));
#else
    if (EDGE_RARELY(value != (int16_t)value)) value = sign_mask(value) ^ INT16_MAX;
#endif
    return value;
}

/* Adds the square of a number that is at most 65535 in size. Without a long multiply the 32-bit
 * product is the cheap way; with one, the whole statement is a single instruction. */
static inline uint64_t add_square(uint64_t sum, int32_t value) {
#if EDGE_ARM_DSP
    return sum + (uint64_t)((int64_t)value * value);
#else
    return sum + (uint32_t)((uint32_t)value * (uint32_t)value);
#endif
}

/* A sum of 32-bit products with no carry chain: the wrapped sum, and the sum of the high halves,
 * which says how often it wrapped. */
typedef struct {
    uint32_t wrapped;
    int32_t high;
} split_sum_t;

static inline void add_product(split_sum_t *sum, int32_t product) {
    sum->wrapped += (uint32_t)product;
    sum->high += product >> 16;
}

static inline int64_t joined_sum(split_sum_t sum) {
    return (int64_t)sum.high * 65536 + (uint32_t)(sum.wrapped - ((uint32_t)sum.high << 16));
}

/* A negative count shifts right. */
static inline uint64_t shift_left(uint64_t value, int count) {
    return count >= 0 ? value << count : value >> -count;
}

#if EDGE_ARM_DSP
/* Firmware may make unaligned loads fault, so tuned loops run only on what is aligned. */
static inline bool is_aligned(const void *at) { return (uintptr_t)at % 4 == 0; }

/* The pair that lies across two neighbouring pairs, with its later sample first. */
static inline uint32_t straddle(uint32_t earlier, uint32_t later) {
    uint32_t both;
    __asm__("pkhbt %0, %1, %2" : "=r"(both) : "r"(later), "r"(earlier));
    return both;
}
#endif

static inline uint32_t word_at(const void *aligned) {
    uint32_t word;
#ifdef __GNUC__
    aligned = __builtin_assume_aligned(aligned, 4);
#endif
    EDGE_COPY(&word, aligned, sizeof word);
    return word;
}

/* `count` is a multiple of 4. */
static inline void copy_samples(int16_t *to, const int16_t *from, unsigned count) {
    volatile int16_t *out = to; /* see join_words */
    for (const int16_t *end = from + count; from != end; from += 4, out += 4) {
        out[0] = from[0];
        out[1] = from[1];
        out[2] = from[2];
        out[3] = from[3];
    }
}

/* The same, where both are aligned to four bytes and `count` is a multiple of 16. */
static inline void copy_aligned_samples(int16_t *to, const int16_t *from, unsigned count) {
#if EDGE_ARM_DSP
    for (const int16_t *end = from + count; from != end; from += 16, to += 16) {
        EDGE_COPY(__builtin_assume_aligned(to, 4), __builtin_assume_aligned(from, 4), 32);
    }
#else
    copy_samples(to, from, count);
#endif
}

/* A 32-bit number that the model stores as two words, the low one first.
 * Compilers merge neighbouring 16-bit accesses into one that may be unaligned, which firmware can
 * set to trap. Here and elsewhere, `volatile` keeps them apart. */
static inline uint32_t join_words(const volatile uint16_t *words) {
    return words[0] | (uint32_t)words[1] << 16;
}

static inline unsigned smaller(unsigned a, unsigned b) { return a < b ? a : b; }

static inline unsigned next_in_ring(unsigned index, unsigned length) {
    return index + 1 == length ? 0 : index + 1;
}

/* The number of bits up to the highest one that is set. The first is for a loop. */
static inline int word_length(uint32_t word) {
#if EDGE_ARM_DSP
    return word ? 32 - __builtin_clz(word) : 0;
#else
    static const uint8_t of_four_bits[16] = {0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4};
    int bits = word >> 16 ? 16 : 0;
    if (word >> bits >> 8) bits += 8;
    if (word >> bits >> 4) bits += 4;
    return bits + of_four_bits[word >> bits];
#endif
}

int edge_bit_length(uint64_t value);
int edge_word_length(uint32_t value);

/* 256 log2(value), within 0.75; 0 for 0. */
int32_t edge_log2_q8(uint64_t value);
int32_t edge_log2_word_q8(uint32_t value);

/* As crc.h's, with a sixteenth of its table. */
uint32_t edge_crc32_slowly(const void *data, size_t bytes);

#endif
