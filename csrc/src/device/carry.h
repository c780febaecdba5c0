/* The log fills with hours worn, even if nothing happens. So before it moves on to its other slot,
 * its newest events are copied there, under their own sequences. A power cut leaves the newest
 * entry in the old slot, and the work is done again. */
#ifndef EDGE_CARRY_H
#define EDGE_CARRY_H

#include "journal.h"

/* An entry's sequence is that of its record, which holds the rest. */
enum { STORED_AT = sizeof(uint32_t), STORED_BYTES = sizeof(edge_log_entry_t) - STORED_AT };

typedef enum { NOT_CARRYING, PREPARING, COUNTING, COPYING } carry_phase_t;

typedef struct {
    carry_phase_t phase;
    span_t unread, room; /* in the old slot, and in the new */
    uint32_t count;      /* of the entries worth keeping that are not yet passed */
    uint16_t run;
    bool wants_clock;
} carry_t;

bool edge_entry_read(const flash_t *flash, record_t record, edge_log_entry_t *entry);

/* Before each entry. It begins the work in good time, and finishes it if it has been left. */
void edge_carry_make_room(carry_t *carry, journal_t *journal);

/* One short step. False if there was none to take. */
bool edge_carry_work(carry_t *carry, journal_t *journal);

/* As edge_journal_erase_ahead, but later, since copies may fill half of the slot. */
bool edge_carry_erase_ahead(const carry_t *carry, journal_t *journal);

#endif
