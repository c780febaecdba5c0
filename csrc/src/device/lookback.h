/* What went before an event, in RAM: each frame compressed into a ring, and the model's state from
 * every 15 s. A frame is its digest, its step of sensitivity, its side inputs, and its samples. */
#ifndef EDGE_LOOKBACK_H
#define EDGE_LOOKBACK_H

#include "bytes.h"
#include "rice.h"
#include "running.h"

enum { HELD_STATES = 6, DIGEST_BITS = 32, STEP_BITS = 8, SIDE_BITS = 16 };
enum { LEAST_RING_BYTES_A_HERTZ = 60 /* half of EDGE_RECORDER_ROOM's */ };

/* A frame from which a clip can begin. */
typedef struct {
    rice_cursor_t cursor;
    uint32_t frame, digest; /* of all frames before it, since the watch began */
} start_t;

typedef struct {
    const running_t *running;
    int32_t *samples; /* of the frame that is being filled; the states follow */
    rice_ring_t ring; /* of no length if the model leaves too little room */
    rice_cursor_t end;
    uint32_t frames, filled, digest;
    start_t starts[HELD_STATES];
} lookback_t;

static inline uint32_t most_samples(const running_t *running) {
    return (running->info.rate_hz + 1) / 2;
}

static inline uint32_t state_room(const running_t *running) {
    return whole_words(running->info.state_bytes);
}

static inline uint32_t bytes_before_ring(const running_t *running) {
    return 4 * most_samples(running) + HELD_STATES * state_room(running);
}

static inline bool lookback_fits(const running_t *running, uint32_t bytes) {
    return bytes >= bytes_before_ring(running) + LEAST_RING_BYTES_A_HERTZ * running->info.rate_hz;
}

/* For a watch that has run no sample yet. */
void edge_lookback_begin(lookback_t *lookback, const running_t *running, void *memory,
                         uint32_t bytes);

void edge_lookback_keep_samples(lookback_t *lookback, const int32_t *samples, size_t count);

/* A frame takes both calls, before any other. The first is true if it has kept a state too. */
bool edge_lookback_keep_frame(lookback_t *lookback, const edge_frame_t *frame);
void edge_lookback_compress(lookback_t *lookback);

/* The latest start that is so many frames ago, or else the earliest that is held; or NULL. */
const start_t *edge_lookback_start(const lookback_t *lookback, uint32_t frames_ago);

/* The state before a start's frame, not yet sealed. NULL once it has been overwritten. */
uint8_t *edge_lookback_state(const lookback_t *lookback, uint32_t frame);

/* False once what lies there has been overwritten. */
bool edge_lookback_holds(const lookback_t *lookback, const rice_cursor_t *cursor);

#endif
