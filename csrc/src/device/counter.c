#include "counter.h"

#include "../base/fixed.h"

/* Each block is twice the one before, so a restart wastes about as many values as its run used. */
enum { FIRST_BLOCK = 8, LARGEST_BLOCK = 1024, RESTING_PACKETS = 30 };

/* Whatever cannot be read may have written off one more block. */
bool edge_counter_start(counter_t *counter, const flash_t *flash, span_t slots, uint32_t owner,
                        const edge_radio_t *radio) {
    journal_t *journal = &counter->journal;
    uint32_t unknown = edge_journal_open(journal, flash, slots, owner).unreadable, used = 0;
    record_t last = journal->newest;
    for (; last.sequence && !edge_flash_read(flash, last.data.start, &used, sizeof used); unknown++)
        last = edge_journal_before(journal, last);
    if (!last.sequence && journal->newest.sequence) {
        journal->slots.bytes = 0;
        journal->has_failed = true;
    }
    if (used < radio->first_counter) used = radio->first_counter;
    counter->end = radio->end_counter;
    counter->next = smaller(used, counter->end);
    counter->next += smaller(unknown * LARGEST_BLOCK, counter->end - counter->next);
    counter->reserved_until = counter->next;
    counter->block = FIRST_BLOCK;
    return used == radio->first_counter && !journal->has_failed;
}

static bool reserve_block(counter_t *counter) {
    if (counter->next == counter->end) return false;
    if (counter->resting > 0) {
        counter->resting--;
        return false;
    }
    const uint32_t until = counter->next + smaller(counter->block, counter->end - counter->next);
    if (!edge_journal_append(&counter->journal, &until, sizeof until)) {
        counter->resting = RESTING_PACKETS;
        return false;
    }
    counter->reserved_until = until;
    if (counter->block < LARGEST_BLOCK) counter->block *= 2;
    return true;
}

bool edge_counter_take(counter_t *counter, uint32_t *value) {
    if (counter->next == counter->reserved_until && !reserve_block(counter)) return false;
    *value = counter->next++;
    return true;
}
