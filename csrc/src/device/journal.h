/* Records one after another in two flash slots. When one slot is full the other is erased, so the
 * newest record outlasts a power cut at any point, and erases are few. A record that is cut short
 * costs only its own room. Sequences start from 1. */
#ifndef EDGE_JOURNAL_H
#define EDGE_JOURNAL_H

#include "record.h"

typedef struct {
    const flash_t *flash;
    span_t slots;   /* of no bytes if nothing is kept, or if the flash could not be read */
    uint32_t owner; /* records of any other are passed over, and erased in time */
    record_t newest;
    uint32_t last_sequence; /* the newest's, or more if unreadable flash may hide a newer one */
    span_t room;            /* what is left of the slot that is being filled */
    bool spare_is_ready, has_failed;
} journal_t;

/* What lies behind the newest record. */
typedef struct {
    uint32_t bytes;      /* of records that were begun and never finished */
    uint32_t unreadable; /* places, each of which may hide a newer record */
} torn_t;

static inline bool is_in_second(const journal_t *journal, place_t place) {
    return place >= slot_of(journal->slots, 1).start;
}

torn_t edge_journal_open(journal_t *journal, const flash_t *flash, span_t slots, uint32_t owner);

/* The nearest record before, or after, another. Of that, only the sequence need be known. */
record_t edge_journal_before(const journal_t *journal, record_t later);
record_t edge_journal_after(const journal_t *journal, record_t earlier);

/* The slot that is to be filled next, erased. Of no bytes if that failed. */
span_t edge_journal_take_spare(journal_t *journal);

bool edge_journal_append(journal_t *journal, const void *data, uint32_t bytes);
bool edge_journal_must_erase(const journal_t *journal, uint32_t bytes);

/* Once a slot is half full, erases the other, with the older records in it. True if it did. */
bool edge_journal_erase_ahead(journal_t *journal);

#endif
