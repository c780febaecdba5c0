/* The log of events, in flash. docs/formats/link.md has an entry's bytes. Each power-up begins a
 * new run, and times are seconds from its start. */
#ifndef EDGE_LOG_H
#define EDGE_LOG_H

#include "carry.h"
#include "watch.h"

typedef struct {
    journal_t journal;
    carry_t carry;
    record_t last_read;
    uint16_t run;
    uint8_t warnings; /* that this build has raised, modulo 256 */
    bool follows_warning, has_muscle, run_is_written;
    condition_t condition;
    uint32_t now_s, now_ms;        /* the second is what is over */
    uint32_t warning_s, suspect_s; /* when the last of each began */
    uint32_t next_note_s, markable_until_s, deaf_until_s, clock_fresh_until_s;
    uint32_t power_up_time; /* by the last clock that was noted */
    uint32_t idle_runs;     /* in a row before this one, which left only their power-up */
    uint32_t worn_until_s, next_hour_s, worn_frames, watched_frames;
} log_t;

/* False if the platform gave it no flash. */
static inline bool log_is_kept(const log_t *log) {
    return log->journal.slots.bytes || log->journal.has_failed;
}

/* A new build counts its warnings from 0, so that a receiver can rely on that. */
void edge_log_start(log_t *log, const flash_t *flash, span_t slots, bool is_new_build);
void edge_log_follow(log_t *log, uint32_t passed_ms, condition_t condition);
void edge_log_after_frame(log_t *log, condition_t sight, bool muscle_warns);
bool edge_log_press(log_t *log); /* false for a bounce */
void edge_log_shutdown(log_t *log);
void edge_log_lost_clip(log_t *log, bool was_important);
bool edge_log_set_clock(log_t *log, uint32_t unix_time);
bool edge_log_read(log_t *log, uint32_t after, edge_log_entry_t *entry);

#endif
