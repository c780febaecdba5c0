#include "log.h"

#include "bytes.h"

enum { OWNER = 0x59524944, MOST_IDLE_RUNS = 8, SAME_CLOCK_S = 300 };
enum { FIRST_NOTE_S = 60, PRESS_BELONGS_S = 60, BOUNCE_S = 2, HOUR_S = 3600, STILL_WORN_S = 300 };

static bool append(log_t *log, edge_log_kind_t kind, uint32_t start_s, uint32_t value) {
    const edge_log_entry_t entry = {0, log->run, (uint8_t)kind, log->warnings, start_s, value};
    edge_carry_make_room(&log->carry, &log->journal);
    return edge_journal_append(&log->journal, (const uint8_t *)&entry + STORED_AT, STORED_BYTES);
}

static void write_power_up(log_t *log) {
    if (log->run_is_written) return;
    log->run_is_written = append(log, EDGE_LOG_POWER_UP, 0, log->idle_runs);
}

static bool write_entry(log_t *log, edge_log_kind_t kind, uint32_t start_s, uint32_t value) {
    write_power_up(log);
    return append(log, kind, start_s, value);
}

static void write_event(log_t *log, edge_log_kind_t kind) {
    const uint32_t start_s = kind == EDGE_LOG_SUSPECT ? log->suspect_s : log->warning_s;
    write_entry(log, kind, start_s, log->now_s - start_s);
}

/* The seconds worn and watched since the last such entry. */
static void write_wear(log_t *log) {
    const uint32_t both = log->worn_frames / 2 << 16 | log->watched_frames / 2;
    log->worn_frames = log->watched_frames = 0;
    log->next_hour_s = log->now_s + HOUR_S;
    if (both) write_entry(log, EDGE_LOG_WORN, log->now_s, both);
}

/* A wearable that keeps restarting must not push the events out. So after some power-ups in a row,
 * whole or torn, a run is written only once something happens in it. */
void edge_log_start(log_t *log, const flash_t *flash, span_t slots, bool is_new_build) {
    const torn_t torn = edge_journal_open(&log->journal, flash, slots, OWNER);
    edge_log_entry_t last = {0};
    record_t newest = log->journal.newest;
    while (newest.sequence && !edge_entry_read(flash, newest, &last))
        newest = edge_journal_before(&log->journal, newest);
    log->next_hour_s = HOUR_S;
    log->run = slots.bytes ? (uint16_t)(last.run + 1) : 0;
    log->warnings = is_new_build ? 0 : last.warnings;
    log->idle_runs = last.sequence && last.kind == EDGE_LOG_POWER_UP ? last.value + 1 : 0;
    const uint32_t torn_runs = last.sequence ? torn.bytes / record_room(flash, STORED_BYTES) : 0;
    const bool has_room = log->idle_runs + torn_runs < MOST_IDLE_RUNS;
    if (has_room || log->warnings != last.warnings) write_power_up(log);
}

/* A warning is written as it begins, and again each time that its length has doubled, so that a
 * power cut leaves a trace of it. The suspect before and after a warning is no event of its own. */
void edge_log_follow(log_t *log, uint32_t passed_ms, condition_t condition) {
    const condition_t before = log->condition;
    log->now_ms += passed_ms;
    if (log->now_ms >= 1000) {
        log->now_s += log->now_ms / 1000;
        log->now_ms %= 1000;
    }
    log->condition = condition;
    if (condition == CONDITION_WARNING) log->markable_until_s = log->now_s + PRESS_BELONGS_S;

    if (condition == CONDITION_WARNING && before != CONDITION_WARNING) {
        log->warnings++;
        log->warning_s = log->now_s;
        log->next_note_s = FIRST_NOTE_S;
        log->follows_warning = true;
        log->has_muscle = false;
        write_event(log, EDGE_LOG_WARNING_GOES_ON);
    } else if (condition == CONDITION_WARNING && log->now_s - log->warning_s >= log->next_note_s) {
        log->next_note_s *= 2;
        write_event(log, EDGE_LOG_WARNING_GOES_ON);
    } else if (condition != CONDITION_WARNING && before == CONDITION_WARNING) {
        write_event(log, EDGE_LOG_WARNING);
    } else if (condition == CONDITION_SUSPECT && before < CONDITION_SUSPECT) {
        log->suspect_s = log->now_s;
        log->follows_warning = false;
    } else if (condition < CONDITION_SUSPECT && before == CONDITION_SUSPECT) {
        if (!log->follows_warning) write_event(log, EDGE_LOG_SUSPECT);
    }
    if (log->now_s >= log->next_hour_s) write_wear(log);
}

void edge_log_after_frame(log_t *log, condition_t sight, bool muscle_warns) {
    if (muscle_warns && !log->has_muscle) {
        log->has_muscle = true;
        write_event(log, EDGE_LOG_MUSCLE);
    }
    if (sight != CONDITION_NO_SIGNAL) log->worn_until_s = log->now_s + STILL_WORN_S;
    log->worn_frames += log->now_s < log->worn_until_s;
    log->watched_frames += sight == CONDITION_WATCHING;
}

/* The wearer cannot see a suspect, so only a warning can be marked. */
bool edge_log_press(log_t *log) {
    if (log->now_s < log->deaf_until_s) return false;
    log->deaf_until_s = log->now_s + BOUNCE_S;
    if (log->now_s < log->markable_until_s) {
        write_event(log, EDGE_LOG_MARKED_FALSE);
    } else {
        write_entry(log, EDGE_LOG_FELT_SEIZURE, log->now_s, 0);
    }
    return true;
}

void edge_log_shutdown(log_t *log) {
    write_wear(log);
    write_entry(log, EDGE_LOG_SHUTDOWN, log->now_s, 0);
}

void edge_log_lost_clip(log_t *log, bool was_important) {
    write_entry(log, EDGE_LOG_CLIP_LOST, log->now_s, was_important);
}

/* A host that asks often must not push the events out. A clock that has been put right is news. */
bool edge_log_set_clock(log_t *log, uint32_t unix_time) {
    const uint32_t power_up_time = unix_time - log->now_s;
    const bool is_same = power_up_time - log->power_up_time + SAME_CLOCK_S <= 2 * SAME_CLOCK_S;
    if (is_same && log->now_s < log->clock_fresh_until_s) return true;
    write_wear(log);
    if (!write_entry(log, EDGE_LOG_CLOCK, log->now_s, unix_time)) return false;
    log->clock_fresh_until_s = log->now_s + HOUR_S;
    log->power_up_time = power_up_time;
    return true;
}

/* A torn erase leaves old entries that cannot be read. The newest must be reached. */
bool edge_log_read(log_t *log, uint32_t after, edge_log_entry_t *entry) {
    record_t found = after == log->last_read.sequence ? log->last_read : (record_t){{0, 0}, after};
    do {
        found = edge_journal_after(&log->journal, found);
    } while (found.sequence && !edge_entry_read(log->journal.flash, found, entry));
    if (!found.sequence && after < log->journal.newest.sequence) log->journal.has_failed = true;
    log->last_read = found;
    return found.sequence != 0;
}
