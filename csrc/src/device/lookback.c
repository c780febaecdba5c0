#include "lookback.h"

enum { FRAMES_A_STATE = 30, SPARE_SHARE = 32 };

static uint32_t index_of(uint32_t frame) { return frame / FRAMES_A_STATE % HELD_STATES; }

static uint8_t *state_before(const lookback_t *lookback, uint32_t frame) {
    return (uint8_t *)(lookback->samples + most_samples(lookback->running)) +
           index_of(frame) * state_room(lookback->running);
}

static void keep_state(lookback_t *lookback) {
    edge_state_write(lookback->running->edge, state_before(lookback, lookback->frames),
                     lookback->running->info.state_bytes);
}

void edge_lookback_compress(lookback_t *lookback) {
    const uint32_t frame = lookback->frames;
    if (!lookback->ring.length) return;
    edge_rice_put_samples(&lookback->ring, &lookback->end, lookback->samples, lookback->filled);
    lookback->filled = 0;
    if (frame % FRAMES_A_STATE == 0)
        lookback->starts[index_of(frame)] = (start_t){lookback->end, frame, lookback->digest};
}

void edge_lookback_begin(lookback_t *lookback, const running_t *running, void *memory,
                         uint32_t bytes) {
    const uint32_t before_ring = bytes_before_ring(running);
    *lookback = (lookback_t){.running = running, .samples = memory};
    if (!lookback_fits(running, bytes)) return;
    lookback->ring = (rice_ring_t){(uint32_t *)memory + before_ring / 4, (bytes - before_ring) / 4};
    edge_rice_start(&lookback->ring, &lookback->end);
    keep_state(lookback);
    edge_lookback_compress(lookback);
}

void edge_lookback_keep_samples(lookback_t *lookback, const int32_t *samples, size_t count) {
    if (!lookback->ring.length) return;
    int32_t *to = lookback->samples + lookback->filled;
    lookback->filled += (uint32_t)count;
    while (count--) *to++ = *samples++;
}

bool edge_lookback_keep_frame(lookback_t *lookback, const edge_frame_t *frame) {
    const edge_t *edge = lookback->running->edge;
    const rice_ring_t *ring = &lookback->ring;
    lookback->frames++;
    if (!ring->length) return false;
    for (unsigned at = 0; at < sizeof *frame; at += 4)
        lookback->digest = (lookback->digest ^ get32((const uint8_t *)frame + at)) * 0x9E3779B1u;
    edge_rice_put_bits(ring, &lookback->end, lookback->digest, DIGEST_BITS);
    edge_rice_put_bits(ring, &lookback->end, (uint8_t)edge->alarm.step, STEP_BITS);
    for (unsigned i = 0; i < side_count(edge->model); i++) {
        const int16_t value = side_given(sides_of(edge->relative, edge->model) + i);
        edge_rice_put_bits(ring, &lookback->end, (uint16_t)value, SIDE_BITS);
    }
    if (lookback->frames % FRAMES_A_STATE) return false;
    keep_state(lookback);
    return true;
}

static uint32_t words_since(const lookback_t *lookback, const rice_cursor_t *cursor) {
    return lookback->end.words_passed - cursor->words_passed;
}

/* Some of the ring is left spare, for the samples that come while a clip's state is written. */
const start_t *edge_lookback_start(const lookback_t *lookback, uint32_t frames_ago) {
    const uint32_t length = lookback->ring.length;
    const uint32_t wanted = lookback->frames - smaller(lookback->frames, frames_ago);
    for (uint32_t frame = wanted - wanted % FRAMES_A_STATE; length && frame <= lookback->frames;
         frame += FRAMES_A_STATE) {
        const start_t *start = &lookback->starts[index_of(frame)];
        if (words_since(lookback, &start->cursor) < length - length / SPARE_SHARE) return start;
    }
    return NULL;
}

uint8_t *edge_lookback_state(const lookback_t *lookback, uint32_t frame) {
    return lookback->starts[index_of(frame)].frame == frame ? state_before(lookback, frame) : NULL;
}

bool edge_lookback_holds(const lookback_t *lookback, const rice_cursor_t *cursor) {
    return words_since(lookback, cursor) < lookback->ring.length;
}
