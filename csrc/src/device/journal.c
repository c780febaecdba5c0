#include "journal.h"

typedef struct {
    record_t oldest, newest; /* of those whose sequence lies between two others */
    uint32_t used_bytes[2];
    uint32_t unreadable[2], unreadable_at_end[2]; /* in each slot; and behind its last record */
} scan_t;

/* What a power cut left half written is passed over, a unit at a time. */
static void scan(const journal_t *journal, uint32_t above, uint32_t below, scan_t *seen) {
    const flash_t *flash = journal->flash;
    *seen = (scan_t){0};
    for (unsigned i = 0; i < 2; i++) {
        const span_t slot = slot_of(journal->slots, i);
        seen->used_bytes[i] = edge_flash_used_bytes(flash, slot);
        for (uint32_t at = 0; at < seen->used_bytes[i];) {
            const span_t room = {slot.start + at, slot.bytes - at};
            record_t found;
            if (!edge_record_find(flash, room, journal->owner, &found)) {
                seen->unreadable[i]++;
                seen->unreadable_at_end[i]++;
            }
            at += found.data.bytes ? record_room(flash, found.data.bytes) : flash->unit_bytes;
            if (!found.data.bytes) continue;
            seen->unreadable_at_end[i] = 0;
            if (at > seen->used_bytes[i]) seen->used_bytes[i] = at; /* it ends in ones */
            if (found.sequence <= above || found.sequence >= below) continue;
            if (!seen->oldest.sequence || found.sequence < seen->oldest.sequence)
                seen->oldest = found;
            if (found.sequence > seen->newest.sequence) seen->newest = found;
        }
    }
}

/* Never the slot of the newest record, however many writes have failed since. */
static span_t spare_of(const journal_t *journal) {
    const place_t kept =
        journal->newest.sequence ? journal->newest.data.start : end_of(journal->room) - 1;
    return slot_of(journal->slots, !is_in_second(journal, kept));
}

/* Flash that does not answer must not be taken for torn, and be erased. What is torn always fails
 * in the same places, and a slot is erased only while the other is well filled. */
static bool is_out_of_order(const journal_t *journal, const scan_t *seen) {
    const uint32_t unreadable = seen->unreadable[0] + seen->unreadable[1];
    if (unreadable == 0) return false;
    const uint32_t slot_bytes = journal->slots.bytes / 2;
    const uint32_t hidden = unreadable * journal->flash->unit_bytes;
    const uint32_t readable = seen->used_bytes[0] + seen->used_bytes[1] - hidden;
    if (!seen->newest.sequence && hidden + header_room(journal->flash) >= slot_bytes &&
        readable < slot_bytes / 2)
        return true;
    scan_t again;
    scan(journal, 0, UINT32_MAX, &again);
    return again.unreadable[0] + again.unreadable[1] != unreadable;
}

torn_t edge_journal_open(journal_t *journal, const flash_t *flash, span_t slots, uint32_t owner) {
    *journal = (journal_t){.flash = flash, .slots = slots, .owner = owner};
    scan_t seen;
    scan(journal, 0, UINT32_MAX, &seen);
    if (is_out_of_order(journal, &seen)) {
        journal->slots.bytes = 0;
        journal->has_failed = true;
        return (torn_t){0, 0};
    }
    const span_t newest = seen.newest.data;
    const bool own = newest.bytes && is_in_second(journal, newest.start);
    const span_t slot = slot_of(slots, own);
    journal->newest = seen.newest;
    journal->room = (span_t){slot.start + seen.used_bytes[own], slot.bytes - seen.used_bytes[own]};
    journal->spare_is_ready = seen.used_bytes[!own] == 0;

    const place_t behind =
        newest.bytes ? newest.start + whole_units(flash, newest.bytes) : slot.start;
    const bool may_have_moved_on =
        !newest.bytes || journal->room.bytes < record_room(flash, newest.bytes);
    const uint32_t unknown =
        seen.unreadable_at_end[own] + may_have_moved_on * seen.unreadable[!own];
    journal->last_sequence = seen.newest.sequence + unknown;
    return (torn_t){(uint32_t)(journal->room.start - behind), unknown};
}

record_t edge_journal_before(const journal_t *journal, record_t later) {
    scan_t seen;
    scan(journal, 0, later.sequence, &seen);
    return seen.newest;
}

/* Mostly it lies straight behind the other. */
record_t edge_journal_after(const journal_t *journal, record_t earlier) {
    record_t found = {{0, 0}, 0};
    if (earlier.sequence >= journal->newest.sequence) return found;
    if (earlier.data.bytes) {
        const place_t next = earlier.data.start + whole_units(journal->flash, earlier.data.bytes);
        const span_t room = {next, (uint32_t)(end_of(journal->slots) - next)};
        edge_record_find(journal->flash, room, journal->owner, &found);
        if (found.sequence == earlier.sequence + 1) return found;
    }
    scan_t seen;
    scan(journal, earlier.sequence, UINT32_MAX, &seen);
    return seen.oldest;
}

span_t edge_journal_take_spare(journal_t *journal) {
    const bool was_erased_ahead =
        journal->flash->platform->erase_is_slow && journal->spare_is_ready && !journal->has_failed;
    if (!was_erased_ahead && !edge_flash_prepare(journal->flash, spare_of(journal)))
        return (span_t){0, 0};
    journal->spare_is_ready = false;
    return spare_of(journal);
}

bool edge_journal_append(journal_t *journal, const void *data, uint32_t bytes) {
    const flash_t *flash = journal->flash;
    const uint32_t size = record_room(flash, bytes);
    if (!journal->slots.bytes) return false;
    for (unsigned tries = 0; tries < MOST_TRIES && size <= journal->slots.bytes / 2; tries++) {
        if (journal->room.bytes < size) {
            const span_t spare = edge_journal_take_spare(journal);
            if (!spare.bytes) break;
            journal->room = spare;
        }
        const record_t record = {{journal->room.start + header_room(flash), bytes},
                                 journal->last_sequence + 1};
        pass_over(&journal->room, size);
        if (edge_record_write(flash, record, journal->owner, data)) {
            journal->newest = record;
            journal->last_sequence++;
            return true;
        }
    }
    journal->has_failed = true;
    return false;
}

bool edge_journal_must_erase(const journal_t *journal, uint32_t bytes) {
    return journal->room.bytes < record_room(journal->flash, bytes) && !journal->spare_is_ready;
}

bool edge_journal_erase_ahead(journal_t *journal) {
    if (journal->spare_is_ready || 4 * journal->room.bytes > journal->slots.bytes) return false;
    if (!journal->slots.bytes || overlap(journal->room, spare_of(journal))) return false;
    journal->spare_is_ready = true;
    if (!edge_flash_prepare(journal->flash, spare_of(journal))) journal->has_failed = true;
    return true;
}
