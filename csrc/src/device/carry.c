#include "carry.h"

enum { RECORDS_A_STEP = 32, LAST_SHARE = 32, FEWEST_IN_A_SLOT = 64 };

bool edge_entry_read(const flash_t *flash, record_t record, edge_log_entry_t *entry) {
    edge_log_entry_t found = {.sequence = record.sequence};
    uint8_t *stored = (uint8_t *)&found + STORED_AT;
    if (!edge_flash_read(flash, record.data.start, stored, STORED_BYTES)) return false;
    *entry = found;
    return true;
}

/* To date the events, a run keeps its first clock, and the next one after each event. */
static bool is_worth_keeping(carry_t *carry, const edge_log_entry_t *entry) {
    if (entry->kind == EDGE_LOG_WORN) return false;
    const bool is_clock = entry->kind == EDGE_LOG_CLOCK;
    if (is_clock && !carry->wants_clock && entry->run == carry->run) return false;
    carry->wants_clock = !is_clock;
    carry->run = entry->run;
    return true;
}

static void begin_pass(carry_t *carry, const journal_t *journal, carry_phase_t phase) {
    carry->phase = phase;
    carry->unread = slot_of(journal->slots, !is_in_second(journal, carry->room.start));
    carry->wants_clock = true;
}

/* Writes that fail use up room, so the last quarter is held back for new entries. */
static void copy(carry_t *carry, journal_t *journal, const edge_log_entry_t *entry) {
    const flash_t *flash = journal->flash;
    while (carry->room.bytes > journal->slots.bytes / 8 + record_room(flash, STORED_BYTES)) {
        const record_t record = {{carry->room.start + header_room(flash), STORED_BYTES},
                                 entry->sequence};
        pass_over(&carry->room, record_room(flash, STORED_BYTES));
        if (edge_record_write(flash, record, journal->owner, (const uint8_t *)entry + STORED_AT))
            return;
    }
    journal->has_failed = true;
}

/* True once the newest entry has been passed. */
static bool go_on_reading(carry_t *carry, journal_t *journal) {
    const flash_t *flash = journal->flash;
    const uint32_t most = journal->slots.bytes / 4 / record_room(flash, STORED_BYTES);
    for (unsigned i = 0; i < RECORDS_A_STEP; i++) {
        if (!carry->unread.bytes || carry->unread.start >= journal->newest.data.start) return true;
        record_t found;
        edge_log_entry_t entry;
        edge_record_find(flash, carry->unread, journal->owner, &found);
        pass_over(&carry->unread,
                  found.data.bytes ? record_room(flash, found.data.bytes) : flash->unit_bytes);
        if (!found.data.bytes || !edge_entry_read(flash, found, &entry)) continue;
        if (!is_worth_keeping(carry, &entry)) continue;
        if (carry->phase == COUNTING) {
            carry->count++;
        } else if (carry->count > most) {
            carry->count--;
        } else {
            copy(carry, journal, &entry);
            break;
        }
    }
    return false;
}

bool edge_carry_work(carry_t *carry, journal_t *journal) {
    if (carry->phase == NOT_CARRYING) return false;
    if (carry->phase == PREPARING) {
        *carry = (carry_t){.room = edge_journal_take_spare(journal)};
        if (carry->room.bytes) begin_pass(carry, journal, COUNTING);
    } else if (go_on_reading(carry, journal)) {
        if (carry->phase == COPYING) journal->room = carry->room;
        begin_pass(carry, journal, carry->phase == COUNTING ? COPYING : NOT_CARRYING);
    }
    return true;
}

/* In a smaller slot, the copies would wear the flash for little. */
static bool carries(const journal_t *journal) {
    return journal->slots.bytes / 2 >= FEWEST_IN_A_SLOT * record_room(journal->flash, STORED_BYTES);
}

/* Each try at the last moment spends an entry's room. So if the power never lasts for the whole
 * work, the log still moves on, without it. */
void edge_carry_make_room(carry_t *carry, journal_t *journal) {
    const uint32_t size = record_room(journal->flash, STORED_BYTES), left = journal->room.bytes;
    if (!carries(journal) || left < size) return;
    if (left >= (MOST_TRIES + 1) * size + journal->slots.bytes / 2 / LAST_SHARE) return;
    if (carry->phase == NOT_CARRYING) carry->phase = PREPARING;
    if (left >= (MOST_TRIES + 1) * size) return;
    pass_over(&journal->room, size);
    edge_flash_write(journal->flash, journal->room.start - journal->flash->unit_bytes, &size, 4);
    while (edge_carry_work(carry, journal)) continue;
}

bool edge_carry_erase_ahead(const carry_t *carry, journal_t *journal) {
    const bool is_early = carries(journal) && 8 * journal->room.bytes > journal->slots.bytes;
    return carry->phase == NOT_CARRYING && !is_early && edge_journal_erase_ahead(journal);
}
