/* Data in flash behind a header. The header is written last, so a record that lost power on the way
 * is no record. Each of the two takes whole units. */
#ifndef EDGE_RECORD_H
#define EDGE_RECORD_H

#include "flash.h"

enum { RECORD_HEADER_BYTES = 16 };

typedef struct {
    span_t data; /* of no bytes if there is no record */
    uint32_t sequence;
} record_t;

static inline uint32_t header_room(const flash_t *flash) {
    return whole_units(flash, RECORD_HEADER_BYTES);
}

static inline uint32_t record_room(const flash_t *flash, uint32_t data_bytes) {
    return header_room(flash) + whole_units(flash, data_bytes);
}

/* Finds what lies at the start of `room`, if it is whole, fits, and was written for this owner.
 * False if the header cannot be read. */
bool edge_record_find(const flash_t *flash, span_t room, uint32_t owner, record_t *found);

/* Writes the header of data that is in flash. */
bool edge_record_commit(const flash_t *flash, record_t record, uint32_t owner);

/* Writes both. */
bool edge_record_write(const flash_t *flash, record_t record, uint32_t owner, const void *data);

#endif
