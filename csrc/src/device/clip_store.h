/* Clips in pages of flash. docs/formats/clips.md has the bytes.
 *
 * A clip is a row of blocks, each a record, in pages that may lie anywhere. Each page names the
 * clip's first, and counts only while that does. So one write frees a whole clip, and a power cut
 * leaves a clip whole up to its last block. */
#ifndef EDGE_CLIP_STORE_H
#define EDGE_CLIP_STORE_H

#include "log.h"
#include "model_slots.h"
#include "partition.h"

enum { BLOCK_HEAD_BYTES = 8, MOST_BLOCK_BYTES = 512, LEAST_BLOCK_BYTES = 64 };

/* What it costs to take a page. */
typedef enum { FREE, OF_A_SUSPECT, IMPORTANT, TAKEN } worth_t;

/* A look at every page in turn, which takes many calls. Any change to the pages starts it anew. */
typedef struct {
    uint32_t seen, free;
    uint32_t cheapest, oldest; /* that page, and its clip's number */
    worth_t least;
    bool only_erased;
} survey_t;

typedef struct {
    const flash_t *flash;
    log_t *log; /* which counts the clips that are lost */
    const model_slots_t *models;
    const edge_pages_t *regions;    /* the caller's, or else: */
    span_t left_over[CLIP_REGIONS]; /* of the partition */

    uint32_t pages, cursor; /* pages are taken in turn, so that they wear evenly */
    uint32_t unswept;       /* pages that edge_clips_erase_ahead has yet to look at */
    uint32_t number;        /* of the newest clip */
    survey_t survey;
    /* These are of the clip that is being written. */
    span_t room;                  /* in its last page */
    uint32_t head, blocks, tries; /* at its next page */
    bool is_important;            /* a warning or a press, and no mere suspect */
    bool has_failed;
} clip_store_t;

/* For a store whose first five fields are set. */
void edge_clips_start(clip_store_t *store, size_t region_count);

/* Ends the clip that is being written, if there is one. The next block begins another. */
void edge_clips_close(clip_store_t *store);

/* Frees the pages of the clip that is being written, and counts no loss. It must then be closed. */
void edge_clips_discard(clip_store_t *store);

void edge_clips_make_important(clip_store_t *store);

/* The most bytes that the next block may have, which is at least LEAST_BLOCK_BYTES. With 0, another
 * page must be sought. */
uint32_t edge_clips_room(const clip_store_t *store);

/* One step of that, which may erase a page. False if every page holds something more important, or
 * if the flash failed. */
bool edge_clips_seek_page(clip_store_t *store);

/* Fills in the block's head, and writes it. */
bool edge_clips_append(clip_store_t *store, uint8_t *block, uint32_t bytes);

/* Gives up each clip that has a page in that flash. True if one was the clip being written. */
bool edge_clips_give_way(clip_store_t *store, span_t span);

/* Erases at most one page. True if there may be another. */
bool edge_clips_erase_ahead(clip_store_t *store);

/* These three are the link's LIST_CLIPS, READ_CLIP and CLIP_WAS_READ. */
uint8_t *edge_clips_list(const clip_store_t *store, uint32_t page, unsigned most, uint8_t *out);
uint32_t edge_clips_read(clip_store_t *store, uint32_t page, span_t wanted, uint8_t *out);
void edge_clips_were_read(clip_store_t *store, uint32_t page, uint32_t number);

#endif
