#include "rice.h"

#include "../base/fixed.h"

enum { LONGEST_UNARY = 20, MEAN_SHIFT = 4, FIRST_MEAN = 64 << MEAN_SHIFT };

void edge_rice_start(const rice_ring_t *ring, rice_cursor_t *cursor) {
    *cursor = (rice_cursor_t){.mean = FIRST_MEAN};
    ring->words[0] = 0;
}

/* True if that takes it into the next word. */
static inline bool pass(rice_ring_t ring, rice_cursor_t *cursor, unsigned count) {
    cursor->bit += count;
    if (cursor->bit < 32) return false;
    cursor->bit -= 32;
    cursor->word = next_in_ring(cursor->word, ring.length);
    cursor->words_passed++;
    return true;
}

static inline void put(rice_ring_t ring, rice_cursor_t *cursor, uint32_t value, unsigned count) {
    const unsigned used = cursor->bit;
    ring.words[cursor->word] |= value << used;
    if (pass(ring, cursor, count)) ring.words[cursor->word] = value >> 1 >> (31 - used);
}

static inline uint32_t peek(rice_ring_t ring, const rice_cursor_t *cursor) {
    const uint32_t next = ring.words[next_in_ring(cursor->word, ring.length)];
    return ring.words[cursor->word] >> cursor->bit | next << 1 << (31 - cursor->bit);
}

static inline uint32_t low_bits(uint32_t value, unsigned count) {
    return count == 32 ? value : value & ((1u << count) - 1);
}

void edge_rice_put_bits(const rice_ring_t *ring, rice_cursor_t *cursor, uint32_t value,
                        unsigned count) {
    put(*ring, cursor, value, count);
}

uint32_t edge_rice_take_bits(const rice_ring_t *ring, rice_cursor_t *cursor, unsigned count) {
    const uint32_t value = low_bits(peek(*ring, cursor), count);
    pass(*ring, cursor, count);
    return value;
}

/* At most 24, since the mean stays within 2^28. */
static inline unsigned width_at(const rice_cursor_t *cursor) {
    return (unsigned)word_length(cursor->mean >> (MEAN_SHIFT + 1));
}

static inline void learn(rice_cursor_t *cursor, uint32_t folded, unsigned width) {
    const uint32_t most = smaller((uint32_t)LONGEST_UNARY << width, 1u << 24);
    cursor->mean += smaller(folded, most) - (cursor->mean >> MEAN_SHIFT);
}

/* One that may not fit in a word. */
static inline rice_cursor_t put_long_code(rice_ring_t ring, rice_cursor_t at, uint32_t folded) {
    const unsigned width = width_at(&at), high = smaller(folded >> width, LONGEST_UNARY);
    const unsigned low_count = high == LONGEST_UNARY ? 32 : width;
    put(ring, &at, (1u << high) - 1, high + 1);
    put(ring, &at, low_bits(folded, low_count), low_count);
    learn(&at, folded, width);
    return at;
}

void edge_rice_put_samples(const rice_ring_t *ring, rice_cursor_t *cursor, const int32_t *samples,
                           unsigned count) {
    const rice_ring_t to = *ring;
    rice_cursor_t at = *cursor;
    for (const int32_t *end = samples + count; samples != end; samples++) {
        const uint32_t step = (uint32_t)*samples - (uint32_t)at.last_sample;
        const uint32_t folded = step << 1 ^ (uint32_t)sign_mask((int32_t)step);
        const unsigned width = width_at(&at), high = folded >> width;
        if (EDGE_RARELY(high >= LONGEST_UNARY || width > 32 - LONGEST_UNARY)) {
            at = put_long_code(to, at, folded);
        } else {
            const uint32_t low = folded - (high << width);
            put(to, &at, ((2 * low + 1) << high) - 1, high + 1 + width);
            at.mean += folded - (at.mean >> MEAN_SHIFT);
        }
        at.last_sample = *samples;
    }
    *cursor = at;
}

int32_t edge_rice_take_sample(const rice_ring_t *ring, rice_cursor_t *cursor) {
    const unsigned width = width_at(cursor);
    uint32_t high = 0;
    for (uint32_t bits = peek(*ring, cursor); bits & 1; bits >>= 1) high++;
    pass(*ring, cursor, high + 1);
    const uint32_t folded = high == LONGEST_UNARY
                                ? edge_rice_take_bits(ring, cursor, 32)
                                : high << width | edge_rice_take_bits(ring, cursor, width);
    learn(cursor, folded, width);
    const uint32_t step = folded >> 1 ^ (0u - (folded & 1));
    cursor->last_sample = (int32_t)((uint32_t)cursor->last_sample + step);
    return cursor->last_sample;
}
