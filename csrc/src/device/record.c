#include "record.h"

#include "bytes.h"

enum { SEQUENCE = 0, LENGTH = 4, OWNER = 8, CHECK = 12 }; /* in the header */

static uint32_t check_of(uint32_t sequence, uint32_t length, uint32_t owner) {
    return ~(sequence ^ length ^ owner);
}

record_t edge_record_at(const uint8_t *place, uint32_t room, uint32_t owner) {
    const record_t none = {NULL, 0, 0};
    if (room < RECORD_HEADER_BYTES) return none;
    const record_t found = {place + RECORD_HEADER_BYTES, get32(place + LENGTH),
                            get32(place + SEQUENCE)};
    const bool whole = get32(place + CHECK) == check_of(found.sequence, found.length, owner);
    const bool fits = found.length <= room - RECORD_HEADER_BYTES;
    return whole && fits && get32(place + OWNER) == owner ? found : none;
}

static bool write_words(const edge_platform_t *flash, const uint8_t *to, const uint8_t *data,
                        uint32_t length) {
    for (uint32_t at = 0; at < length; at += 4) {
        uint8_t word[4] = {0xFF, 0xFF, 0xFF, 0xFF};
        for (uint32_t i = 0; i < 4 && at + i < length; i++) word[i] = data[at + i];
        if (get32(to + at) != UINT32_MAX) return false;
        flash->write(to + at, get32(word));
        if (get32(to + at) != get32(word)) return false;
    }
    return true;
}

bool edge_record_write(const edge_platform_t *flash, const uint8_t *place, uint32_t offset,
                       const void *data, uint32_t length) {
    return write_words(flash, place + RECORD_HEADER_BYTES + offset, data, length);
}

bool edge_record_commit(const edge_platform_t *flash, const uint8_t *place, uint32_t sequence,
                        uint32_t length, uint32_t owner) {
    const uint32_t header[] = {sequence, length, owner, check_of(sequence, length, owner)};
    return write_words(flash, place, (const uint8_t *)header, sizeof header);
}
