/* Bits and samples in a ring of words, lowest bit first. A sample is a Rice code of its step from
 * the one before, as wide as the last steps were. docs/formats/clips.md has the code. */
#ifndef EDGE_RICE_H
#define EDGE_RICE_H

#include <stdint.h>

/* A place in the ring, for writing or for reading. */
typedef struct {
    uint32_t word, bit;
    uint32_t words_passed; /* since the start; it may wrap */
    int32_t last_sample;
    uint32_t mean; /* of the steps, times 16 */
} rice_cursor_t;

typedef struct {
    uint32_t *words;
    uint32_t length;
} rice_ring_t;

/* For writing from the first word. */
void edge_rice_start(const rice_ring_t *ring, rice_cursor_t *cursor);

/* Up to 32 bits, with none set above them. */
void edge_rice_put_bits(const rice_ring_t *ring, rice_cursor_t *cursor, uint32_t value,
                        unsigned count);
uint32_t edge_rice_take_bits(const rice_ring_t *ring, rice_cursor_t *cursor, unsigned count);

void edge_rice_put_samples(const rice_ring_t *ring, rice_cursor_t *cursor, const int32_t *samples,
                           unsigned count);
void edge_rice_take_samples(const rice_ring_t *ring, rice_cursor_t *cursor, int32_t *samples,
                            unsigned count);

#endif
