#include "journal.h"

static uint32_t size_of(uint32_t length) { return RECORD_HEADER_BYTES + whole_words(length); }

/* Behind the last word that is not erased. */
static const uint8_t *written_end(const uint8_t *slot, uint32_t bytes) {
    const uint32_t *start = (const uint32_t *)(uintptr_t)slot, *end = start + bytes / 4;
    while (end > start && end[-1] == UINT32_MAX) end--;
    return (const uint8_t *)end;
}

static bool is_erased(journal_t journal, const uint8_t *slot) {
    return written_end(slot, journal.slots.slot_bytes) == slot;
}

/* The oldest and the newest of the records whose sequence lies between two others. */
typedef struct {
    record_t oldest, newest;
} ends_t;

/* What a power cut left half written is passed over, a word at a time. */
static ends_t between(journal_t journal, uint32_t above, uint32_t below) {
    const uint32_t slot_bytes = journal.slots.slot_bytes;
    ends_t ends = {{NULL, 0, 0}, {NULL, 0, 0}};
    for (uint32_t slot = 0; slot < 2 && slot_bytes; slot++) {
        const uint8_t *start = journal.slots.start + slot * slot_bytes;
        const uint32_t written = (uint32_t)(written_end(start, slot_bytes) - start);
        for (uint32_t at = 0; at < written;) {
            const record_t found = edge_record_at(start + at, slot_bytes - at, journal.owner);
            at += found.length ? size_of(found.length) : 4;
            if (!found.length || found.sequence <= above || found.sequence >= below) continue;
            if (!ends.oldest.length || found.sequence < ends.oldest.sequence) ends.oldest = found;
            if (found.sequence > ends.newest.sequence) ends.newest = found;
        }
    }
    return ends;
}

record_t edge_journal_newest(journal_t journal) { return edge_journal_before(journal, UINT32_MAX); }

record_t edge_journal_before(journal_t journal, uint32_t sequence) {
    return between(journal, 0, sequence).newest;
}

record_t edge_journal_after(journal_t journal, uint32_t sequence) {
    return between(journal, sequence, UINT32_MAX).oldest;
}

typedef struct {
    const uint8_t *next;  /* behind all that the newest record's slot holds; NULL if that is full */
    const uint8_t *spare; /* the other slot */
    uint32_t torn_bytes;  /* between the newest record and `next` */
} room_t;

static room_t room_for(journal_t journal, uint32_t length) {
    const uint32_t slot_bytes = journal.slots.slot_bytes;
    const record_t newest = edge_journal_newest(journal);
    const uint8_t *first = journal.slots.start, *second = first + slot_bytes;
    const uint8_t *slot = newest.length && newest.data > second ? second : first;
    const uint8_t *behind = newest.length ? newest.data + whole_words(newest.length) : first;
    const uint8_t *next = written_end(behind, (uint32_t)(slot + slot_bytes - behind));
    const bool fits = size_of(length) <= (uint32_t)(slot + slot_bytes - next);
    return (room_t){fits ? next : NULL, slot == first ? second : first, (uint32_t)(next - behind)};
}

static void erase(journal_t journal, const uint8_t *slot) {
    if (!is_erased(journal, slot)) journal.flash->erase(slot, journal.slots.slot_bytes);
}

uint32_t edge_journal_torn_bytes(journal_t journal) { return room_for(journal, 0).torn_bytes; }

uint32_t edge_journal_records_a_slot(journal_t journal, uint32_t length) {
    return journal.slots.slot_bytes / size_of(length);
}

bool edge_journal_must_erase(journal_t journal, uint32_t length) {
    const room_t room = room_for(journal, length);
    return !room.next && !is_erased(journal, room.spare);
}

void edge_journal_erase_ahead(journal_t journal) { erase(journal, room_for(journal, 0).spare); }

const uint8_t *edge_journal_begin(journal_t journal, uint32_t length) {
    if (!edge_journal_records_a_slot(journal, length)) return NULL;
    const room_t room = room_for(journal, length);
    if (room.next) return room.next;
    erase(journal, room.spare);
    return room.spare;
}

bool edge_journal_commit(journal_t journal, const uint8_t *place, uint32_t length) {
    return edge_record_commit(journal.flash, place, edge_journal_newest(journal).sequence + 1,
                              length, journal.owner);
}

bool edge_journal_append(journal_t journal, const void *data, uint32_t length) {
    const uint8_t *place = edge_journal_begin(journal, length);
    return place && edge_record_write(journal.flash, place, 0, data, length) &&
           edge_journal_commit(journal, place, length);
}
