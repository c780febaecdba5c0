/* Data in flash behind a header. The header is written last, so a record that lost power on the way
 * is no record. */
#ifndef EDGE_RECORD_H
#define EDGE_RECORD_H

#include "edge/edge_device.h"

enum { RECORD_HEADER_BYTES = 16 };

typedef struct {
    const uint8_t *data;
    uint32_t length; /* 0 if there is no record */
    uint32_t sequence;
} record_t;

static inline uint32_t whole_words(uint32_t bytes) { return (bytes + 3) & ~3u; }

/* What lies at `place`, if it is whole, within `room`, and was written for this owner. */
record_t edge_record_at(const uint8_t *place, uint32_t room, uint32_t owner);

/* Writes some of the data, at a multiple of 4, and reads it back. */
bool edge_record_write(const edge_platform_t *flash, const uint8_t *place, uint32_t offset,
                       const void *data, uint32_t length);

bool edge_record_commit(const edge_platform_t *flash, const uint8_t *place, uint32_t sequence,
                        uint32_t length, uint32_t owner);

#endif
