#include "record.h"

enum { SEQUENCE, LENGTH, OWNER, CHECK, WORDS };

static uint32_t check_of(uint32_t sequence, uint32_t length, uint32_t owner) {
    return ~(sequence ^ length ^ owner);
}

bool edge_record_find(const flash_t *flash, span_t room, uint32_t owner, record_t *found) {
    const uint32_t before = header_room(flash);
    uint32_t header[WORDS];
    *found = (record_t){{0, 0}, 0};
    if (room.bytes < before) return true;
    if (!edge_flash_read(flash, room.start, header, sizeof header)) return false;
    const bool is_whole = header[CHECK] == check_of(header[SEQUENCE], header[LENGTH], owner);
    if (is_whole && header[OWNER] == owner && header[LENGTH] <= room.bytes - before)
        *found = (record_t){{room.start + before, header[LENGTH]}, header[SEQUENCE]};
    return true;
}

bool edge_record_commit(const flash_t *flash, record_t record, uint32_t owner) {
    const uint32_t header[WORDS] = {record.sequence, record.data.bytes, owner,
                                    check_of(record.sequence, record.data.bytes, owner)};
    return edge_flash_write(flash, record.data.start - header_room(flash), header, sizeof header);
}

bool edge_record_write(const flash_t *flash, record_t record, uint32_t owner, const void *data) {
    return edge_flash_write(flash, record.data.start, data, record.data.bytes) &&
           edge_record_commit(flash, record, owner);
}
