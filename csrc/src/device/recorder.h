/* The EEG of each event: from the lookback in RAM into a clip in flash, a block at a time. */
#ifndef EDGE_RECORDER_H
#define EDGE_RECORDER_H

#include "clip_store.h"
#include "lookback.h"

/* A suspect, a warning or a press. Events that follow each other closely share a clip. */
typedef struct {
    uint32_t onset; /* in frames */
    bool is_important, is_kept;
} event_t;

typedef struct {
    clip_store_t store;
    lookback_t lookback;
    uint32_t room; /* behind this struct, for the lookback */
    event_t event; /* the newest */
    bool is_writing, holds_an_event;
    bool has_lost_suspect;  /* which is counted once it is over, unless it becomes a warning */
    bool is_behind;         /* the last frame is not yet compressed or acted on */
    uint8_t flags, begun;   /* of that frame, and those that the one before lacked */
    uint32_t first, end;    /* the clip's frames */
    uint32_t state_written; /* bytes */
    uint32_t frame, sample; /* the next to write */
    uint32_t digest, written_digest, last_step;
    rice_cursor_t from, to; /* in the lookback, and in the block */
    /* Of the block that is being made: its most bytes, or 0 if there is none; the frame that it
     * ends before at the latest; and its samples so far. */
    uint32_t block_room, block_end, block_samples;
    uint32_t block[MOST_BLOCK_BYTES / 4];
} recorder_t;
EDGE_ASSUME(room_for_a_recorder, sizeof(recorder_t) <= EDGE_RECORDER_OWN_BYTES);

/* The device calls through this table, so that a program which records nothing links none of it. */
typedef struct {
    void (*begin)(recorder_t *recorder,
                  const running_t *running); /* before a watch's first sample */
    void (*keep_samples)(recorder_t *recorder, const int32_t *samples, size_t count);
    void (*keep_frame)(recorder_t *recorder, const edge_frame_t *frame);
    void (*press)(recorder_t *recorder);
    bool (*write_block)(recorder_t *recorder); /* true if there may be another */
    void (*finish)(recorder_t *recorder);      /* at the end of a watch */
    void (*give_way)(recorder_t *recorder, span_t span);
    bool (*erase_ahead)(clip_store_t *store);
    uint8_t *(*list)(const clip_store_t *store, uint32_t page, unsigned most, uint8_t *out);
    uint32_t (*read)(clip_store_t *store, uint32_t page, span_t wanted, uint8_t *out);
    void (*were_read)(clip_store_t *store, uint32_t page, uint32_t number);
} recorder_calls_t;

const recorder_calls_t *edge_recorder_calls(void);

#endif
