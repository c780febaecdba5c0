/* The log of events, in flash. docs/formats/link.md has an entry's bytes. Each power-up begins a
 * new run, and times are seconds from its start. */
#include "device.h"

enum { OWNER = 0x59524944, MOST_READ = 12, MOST_IDLE_RUNS = 8 };
enum { FIRST_NOTE_S = 60, PRESS_BELONGS_S = 60, BOUNCE_S = 2, HOUR_S = 3600, STILL_WORN_S = 300 };

typedef enum {
    POWER_UP,
    SUSPECT,
    WARNING,
    WARNING_GOES_ON,
    MARKED_FALSE,
    FELT_SEIZURE,
    SHUTDOWN,
    CLOCK,
    MUSCLE,
    WORN,
    CLIP_LOST
} kind_t;

typedef struct {
    uint16_t run;
    uint8_t kind, warnings;
    uint32_t start_s, value;
} entry_t;

static journal_t journal_of(const edge_device_t *device) {
    return (journal_t){device->platform, device->platform->log, OWNER};
}

static bool append(edge_device_t *device, kind_t kind, uint32_t start_s, uint32_t value) {
    const entry_t entry = {device->log.run, (uint8_t)kind, device->log.warnings, start_s, value};
    return edge_journal_append(journal_of(device), &entry, sizeof entry);
}

static void write_power_up(edge_device_t *device) {
    log_t *log = &device->log;
    if (!log->run_is_written) log->run_is_written = append(device, POWER_UP, 0, log->idle_runs);
}

static bool write_entry(edge_device_t *device, kind_t kind, uint32_t start_s, uint32_t value) {
    write_power_up(device);
    return append(device, kind, start_s, value);
}

static void write_event(edge_device_t *device, kind_t kind) {
    write_entry(device, kind, device->log.start_s, device->log.now_s - device->log.start_s);
}

/* The seconds worn and watched since the last such entry. */
static void write_wear(edge_device_t *device) {
    log_t *log = &device->log;
    const uint32_t both = log->worn_frames / 2 << 16 | log->watched_frames / 2;
    log->worn_frames = log->watched_frames = 0;
    log->next_hour_s = log->now_s + HOUR_S;
    if (both) write_entry(device, WORN, log->now_s, both);
}

/* A wearable that keeps restarting must not push the events out. So after some power-ups in a row,
 * whole or torn, a run is written only once something happens in it. */
void edge_log_start(edge_device_t *device, bool is_new_build) {
    log_t *log = &device->log;
    log->next_hour_s = HOUR_S;
    if (!device->platform->log.slot_bytes) return;
    const record_t newest = edge_journal_newest(journal_of(device));
    entry_t last = {0};
    if (newest.length == sizeof last) put_bytes((uint8_t *)&last, newest.data, sizeof last);
    log->run = (uint16_t)(last.run + 1);
    log->warnings = is_new_build ? 0 : last.warnings;
    log->idle_runs = newest.length && last.kind == POWER_UP ? last.value + 1 : 0;
    const uint32_t torn_runs =
        edge_journal_torn_bytes(journal_of(device)) / (RECORD_HEADER_BYTES + sizeof last);
    const bool has_room = log->idle_runs + torn_runs < MOST_IDLE_RUNS;
    if (has_room || log->warnings != last.warnings) write_power_up(device);
}

/* A warning is written as it begins, and again each time that its length has doubled, so that a
 * power cut leaves a trace of it. The suspect before and after a warning is no event of its own. */
void edge_log_follow(edge_device_t *device) {
    log_t *log = &device->log;
    const condition_t before = log->condition, condition = device->watch.condition;
    for (const uint32_t now_ms = device->platform->now_ms(); now_ms - log->second_began_ms >= 1000;
         log->now_s++) {
        log->second_began_ms += 1000;
    }
    log->condition = condition;
    if (condition >= CONDITION_SUSPECT) log->markable_until_s = log->now_s + PRESS_BELONGS_S;

    if (condition == CONDITION_WARNING && before != CONDITION_WARNING) {
        log->warnings++;
        log->start_s = log->now_s;
        log->next_note_s = FIRST_NOTE_S;
        log->follows_warning = true;
        log->has_muscle = false;
        write_event(device, WARNING_GOES_ON);
    } else if (condition == CONDITION_WARNING && log->now_s - log->start_s >= log->next_note_s) {
        log->next_note_s *= 2;
        write_event(device, WARNING_GOES_ON);
    } else if (condition != CONDITION_WARNING && before == CONDITION_WARNING) {
        write_event(device, WARNING);
    } else if (condition == CONDITION_SUSPECT && before < CONDITION_SUSPECT) {
        log->start_s = log->now_s;
        log->follows_warning = false;
    } else if (condition < CONDITION_SUSPECT && before == CONDITION_SUSPECT) {
        if (!log->follows_warning) write_event(device, SUSPECT);
    }
    if (log->now_s >= log->next_hour_s) write_wear(device);
}

void edge_log_after_frame(edge_device_t *device) {
    log_t *log = &device->log;
    edge_log_follow(device);
    if (edge_muscle_warns(device->engine.edge) && !log->has_muscle) {
        log->has_muscle = true;
        write_event(device, MUSCLE);
    }
    if (device->watch.sight != CONDITION_NO_SIGNAL) log->worn_until_s = log->now_s + STILL_WORN_S;
    log->worn_frames += log->now_s < log->worn_until_s;
    log->watched_frames += device->watch.sight == CONDITION_WATCHING;
}

bool edge_log_press(edge_device_t *device) {
    log_t *log = &device->log;
    if (log->now_s < log->deaf_until_s) return false;
    log->deaf_until_s = log->now_s + BOUNCE_S;
    if (log->now_s < log->markable_until_s) {
        write_event(device, MARKED_FALSE);
    } else {
        write_entry(device, FELT_SEIZURE, log->now_s, 0);
    }
    return true;
}

void edge_log_shutdown(edge_device_t *device) {
    write_wear(device);
    write_entry(device, SHUTDOWN, device->log.now_s, 0);
}

void edge_log_lost_clip(edge_device_t *device, bool was_important) {
    write_entry(device, CLIP_LOST, device->log.now_s, was_important);
}

/* A host that asks often must not push the events out. */
bool edge_log_set_clock(edge_device_t *device, uint32_t unix_time) {
    log_t *log = &device->log;
    if (log->now_s < log->clock_fresh_until_s) return true;
    log->clock_fresh_until_s = log->now_s + HOUR_S;
    write_wear(device);
    return write_entry(device, CLOCK, log->now_s, unix_time);
}

uint8_t *edge_log_read(const edge_device_t *device, uint32_t after, uint8_t *out) {
    for (unsigned count = 0; count < MOST_READ; count++) {
        const record_t found = edge_journal_after(journal_of(device), after);
        if (found.length != sizeof(entry_t)) break;
        after = found.sequence;
        out = put_bytes(put32(out, found.sequence), found.data, found.length);
    }
    return out;
}
