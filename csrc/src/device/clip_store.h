/* Clips in pages of flash. docs/formats/clips.md has the bytes.
 *
 * A clip is a row of blocks, each a record, in pages that may lie anywhere. Each page names the
 * clip's first, and counts only while that does. So one write frees a whole clip, and a power cut
 * leaves a clip whole up to its last block. */
#ifndef EDGE_CLIP_STORE_H
#define EDGE_CLIP_STORE_H

#include "device.h"

enum { BLOCK_HEAD_BYTES = 8, MOST_BLOCK_BYTES = 512, LEAST_BLOCK_BYTES = 64 };

typedef struct {
    const edge_pages_t *regions;
    uint32_t pages, cursor; /* pages are taken in turn, so that they wear evenly */
    uint32_t number;        /* of the newest clip */
    /* These are of the clip that is being written. */
    const uint8_t *head, *next, *page_end; /* NULL until it has a page */
    uint32_t head_page, blocks;
    bool is_important; /* a warning or a press, and no mere suspect */
} clip_store_t;

void edge_clips_start(clip_store_t *store, const edge_device_t *device, const edge_pages_t *regions,
                      size_t region_count);

/* Ends the clip that is being written, if there is one. The next block begins another. */
void edge_clips_close(clip_store_t *store);

void edge_clips_make_important(clip_store_t *store, const edge_device_t *device);

/* The most bytes that the next block may have, which is at least LEAST_BLOCK_BYTES. It may erase a
 * page for that. 0 if every page holds something more important. */
uint32_t edge_clips_room(clip_store_t *store, edge_device_t *device);

/* Fills in the block's head, and writes it. */
bool edge_clips_append(clip_store_t *store, const edge_device_t *device, uint8_t *block,
                       uint32_t bytes);

/* Gives up each clip that has a page in that flash. True if one was the clip being written. */
bool edge_clips_give_way(clip_store_t *store, edge_device_t *device, const uint8_t *flash,
                         size_t bytes);

int edge_clips_answer(const clip_store_t *store, const edge_device_t *device,
                      const request_t *request, uint8_t **out);

#endif
