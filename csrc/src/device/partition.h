/* Where each thing lies in flash. docs/porting.md has the partition's layout. */
#ifndef EDGE_PARTITION_H
#define EDGE_PARTITION_H

#include "flash.h"

/* The first four are pairs of slots. What is not kept has no bytes. */
enum { COUNTER_SLOTS, LOG_SLOTS, STATE_SLOTS, MODEL_SLOTS, SLOT_PAIRS };
enum { CLIP_REGIONS = 2 };

typedef struct {
    span_t slots[SLOT_PAIRS];
    span_t clips[CLIP_REGIONS]; /* what is left of a partition */
} partition_t;

/* As the platform's slots say, or with none as its partition allows. */
edge_status_t edge_partition_lay_out(const flash_t *flash, partition_t *partition);

span_t edge_partition_span(const flash_t *flash, edge_pages_t region);

/* Whether clips may lie in those pages. */
bool edge_partition_allows(const flash_t *flash, const partition_t *partition,
                           const edge_pages_t *regions, size_t count);

#endif
