#include "counter.h"

#include "bytes.h"
#include "journal.h"

/* Each block is twice the one before, so a restart wastes about as many values as its run used. */
enum { FIRST_BLOCK = 8, LARGEST_BLOCK = 1024 };

extern uint8_t counter_slots[], counter_slots_end[]; /* from radio.ld */

static journal_t journal;
static uint32_t next, reserved_until, block;
static bool ready;

/* Records belong to the key, not to the model, so that they outlast other firmware. The block that
 * names the key begins as none of CCM's do. */
void counter_init(void) {
    uint8_t name[BLOCK_BYTES] = {0xFF};
    ready = radio_encrypt(radio_key, name);
    journal = (journal_t){slots_between(counter_slots, counter_slots_end), get32(name)};
    const record_t newest = journal_newest(journal);
    const uint32_t used = newest.length ? get32(newest.data) : 0;
    next = reserved_until = used > radio_first_counter ? used : radio_first_counter;
    block = FIRST_BLOCK;
}

bool counter_is_unused(void) { return next == radio_first_counter; }

static bool reserve_block(void) {
    if (next >= radio_end_counter) return false;
    const uint32_t until = radio_end_counter - next > block ? next + block : radio_end_counter;
    ready = journal_append(journal, &until, sizeof until) ||
            journal_append(journal, &until, sizeof until); /* past a word that failed */
    if (!ready) return false;
    reserved_until = until;
    if (block < LARGEST_BLOCK) block *= 2;
    return true;
}

bool counter_take(uint32_t *value) {
    if (!ready || (next == reserved_until && !reserve_block())) return false;
    *value = next++;
    return true;
}
