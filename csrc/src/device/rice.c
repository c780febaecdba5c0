#include "rice.h"

#include "../base/fixed.h"

enum { LONGEST_UNARY = 20, MEAN_SHIFT = 4, FIRST_MEAN = 64 << MEAN_SHIFT };

void edge_rice_start(const rice_ring_t *ring, rice_cursor_t *cursor) {
    *cursor = (rice_cursor_t){.mean = FIRST_MEAN};
    ring->words[0] = 0;
}

/* A cursor's place while it moves, in a form that stays in registers. */
typedef struct {
    uint32_t *word;
    uint32_t bit, held; /* that word */
} stream_t;

static inline stream_t open_at(const rice_ring_t *ring, const rice_cursor_t *cursor) {
    uint32_t *word = ring->words + cursor->word;
    return (stream_t){word, cursor->bit, *word};
}

/* It has gone less than once round. */
static inline void close_at(const rice_ring_t *ring, rice_cursor_t *cursor, stream_t stream) {
    const uint32_t word = (uint32_t)(stream.word - ring->words);
    cursor->words_passed += word - cursor->word + (word < cursor->word ? ring->length : 0);
    cursor->word = word;
    cursor->bit = stream.bit;
}

static inline void next_word(const rice_ring_t *ring, stream_t *stream) {
    if (EDGE_RARELY(++stream->word == ring->words + ring->length)) stream->word = ring->words;
}

static inline void put(const rice_ring_t *ring, stream_t *stream, uint32_t value, unsigned count) {
    const unsigned used = stream->bit;
    stream->held |= value << used;
    if ((stream->bit += count) < 32) return;
    stream->bit -= 32;
    *stream->word = stream->held;
    stream->held = value >> 1 >> (31 - used);
    next_word(ring, stream);
}

/* The bits above those that are taken are left in the result. */
static inline uint32_t take(const rice_ring_t *ring, stream_t *stream, unsigned count) {
    const unsigned used = stream->bit;
    const uint32_t value = stream->held >> used;
    stream->bit = (used + count) % 32;
    if (used + count < 32) return value;
    next_word(ring, stream);
    stream->held = *stream->word;
    return value | stream->held << 1 << (31 - used);
}

static inline unsigned count_low_ones(uint32_t bits) {
    return (unsigned)word_length(bits & ~(bits + 1));
}

/* A row of ones, and the zero that ends it. */
static inline unsigned take_unary(const rice_ring_t *ring, stream_t *stream) {
    unsigned ones = count_low_ones(stream->held >> stream->bit);
    if (EDGE_RARELY(stream->bit + ones == 32)) {
        take(ring, stream, ones);
        stream->bit = count_low_ones(stream->held) + 1;
        return ones + stream->bit - 1;
    }
    take(ring, stream, ones + 1);
    return ones;
}

void edge_rice_put_bits(const rice_ring_t *ring, rice_cursor_t *cursor, uint32_t value,
                        unsigned count) {
    stream_t stream = open_at(ring, cursor);
    put(ring, &stream, value, count);
    *stream.word = stream.held;
    close_at(ring, cursor, stream);
}

uint32_t edge_rice_take_bits(const rice_ring_t *ring, rice_cursor_t *cursor, unsigned count) {
    stream_t stream = open_at(ring, cursor);
    const uint32_t value = take(ring, &stream, count);
    close_at(ring, cursor, stream);
    return count == 32 ? value : value & ((1u << count) - 1);
}

/* At most 24, since the mean stays within 2^28. */
static inline unsigned width_for(uint32_t mean) {
    return (unsigned)word_length(mean >> (MEAN_SHIFT + 1));
}

/* A step that is written whole counts as LONGEST_UNARY << width. */
static inline uint32_t followed(uint32_t mean, uint32_t folded) {
    return mean + smaller(folded, 1u << 24) - (mean >> MEAN_SHIFT);
}

void edge_rice_put_samples(const rice_ring_t *ring, rice_cursor_t *cursor, const int32_t *samples,
                           unsigned count) {
    stream_t stream = open_at(ring, cursor);
    uint32_t mean = cursor->mean, last = (uint32_t)cursor->last_sample;
    for (const int32_t *end = samples + count; samples != end; samples++) {
        const uint32_t step = (uint32_t)*samples - last;
        const uint32_t folded = step << 1 ^ (uint32_t)sign_mask((int32_t)step);
        const unsigned width = width_for(mean), high = folded >> width;
        last = (uint32_t)*samples;
        if (high >= LONGEST_UNARY) {
            put(ring, &stream, (1u << LONGEST_UNARY) - 1, LONGEST_UNARY + 1);
            put(ring, &stream, folded, 32);
            mean = followed(mean, (uint32_t)LONGEST_UNARY << width);
            continue;
        }
        const uint32_t low = folded - (high << width);
        if (EDGE_RARELY(high + width >= 32)) {
            put(ring, &stream, (1u << high) - 1, high + 1);
            put(ring, &stream, low, width);
        } else {
            put(ring, &stream, ((2 * low + 1) << high) - 1, high + 1 + width);
        }
        mean = followed(mean, folded);
    }
    *stream.word = stream.held;
    close_at(ring, cursor, stream);
    cursor->mean = mean;
    cursor->last_sample = (int32_t)last;
}

void edge_rice_take_samples(const rice_ring_t *ring, rice_cursor_t *cursor, int32_t *samples,
                            unsigned count) {
    stream_t stream = open_at(ring, cursor);
    uint32_t mean = cursor->mean, last = (uint32_t)cursor->last_sample;
    for (const int32_t *end = samples + count; samples != end; samples++) {
        const unsigned width = width_for(mean), high = take_unary(ring, &stream);
        uint32_t folded = high << width;
        if (high == LONGEST_UNARY) {
            mean = followed(mean, folded);
            folded = take(ring, &stream, 32);
        } else {
            folded |= take(ring, &stream, width) & ((1u << width) - 1);
            mean = followed(mean, folded);
        }
        last += folded >> 1 ^ (0u - (folded & 1));
        *samples = (int32_t)last;
    }
    close_at(ring, cursor, stream);
    cursor->mean = mean;
    cursor->last_sample = (int32_t)last;
}
