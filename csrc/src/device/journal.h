/* Records one after another in two flash slots. When one slot is full the other is erased, so the
 * newest record outlasts a power cut at any point, and erases are few. A record that is cut short
 * costs only its own room. */
#ifndef EDGE_JOURNAL_H
#define EDGE_JOURNAL_H

#include "record.h"

typedef struct {
    const edge_platform_t *flash;
    edge_slots_t slots;
    uint32_t owner; /* records of any other are passed over, and erased in time */
} journal_t;

/* The newest record; and the nearest before, or after, one with that sequence. They start from 1.
 */
record_t edge_journal_newest(journal_t journal);
record_t edge_journal_before(journal_t journal, uint32_t sequence);
record_t edge_journal_after(journal_t journal, uint32_t sequence);

/* Makes room, and gives the place for record_write. NULL if a slot is too small. */
const uint8_t *edge_journal_begin(journal_t journal, uint32_t length);
bool edge_journal_commit(journal_t journal, const uint8_t *place, uint32_t length);

/* All three steps. */
bool edge_journal_append(journal_t journal, const void *data, uint32_t length);

/* Of what was begun since the newest record, and never finished. */
uint32_t edge_journal_torn_bytes(journal_t journal);

uint32_t edge_journal_records_a_slot(journal_t journal, uint32_t length);
bool edge_journal_must_erase(journal_t journal, uint32_t length);

/* Erases the slot that will be needed next, with the older records in it. */
void edge_journal_erase_ahead(journal_t journal);

#endif
