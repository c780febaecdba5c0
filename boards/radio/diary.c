#include "diary.h"

#include "bytes.h"
#include "journal.h"

enum { OWNER = 0x59524944, MOST_READ = 12 };
enum { FIRST_NOTE_S = 60, PRESS_BELONGS_S = 60, BOUNCE_S = 2, SAME_CLOCK_S = 3600 };
enum { MOST_IDLE_RUNS = 8 };

typedef enum {
    POWER_UP,
    SUSPECT,
    WARNING,
    WARNING_GOES_ON,
    MARKED_FALSE,
    FELT_SEIZURE,
    SHUTDOWN,
    CLOCK,
    MUSCLE
} kind_t;

typedef struct {
    uint16_t run;
    uint8_t kind, warnings;
    uint32_t start_s;
    uint32_t value; /* an event's length in seconds, the time by the host's clock, or for a
                       power-up how many came just before it */
} entry_t;

extern uint8_t diary_slots[], diary_slots_end[]; /* from radio.ld */

static struct {
    uint16_t run;
    uint8_t warnings;
    condition_t condition;
    uint32_t now_s, start_s; /* of the event that is under way, or else of the last */
    uint32_t next_note_s, markable_until_s, deaf_until_s, clock_fresh_until_s;
    uint32_t idle_runs; /* in a row before this one, which left only their power-up */
    bool follows_warning, has_muscle, run_is_written;
} diary;

static journal_t journal(void) {
    return (journal_t){slots_between(diary_slots, diary_slots_end), OWNER};
}

static bool append(kind_t kind, uint32_t start_s, uint32_t value) {
    const entry_t entry = {diary.run, (uint8_t)kind, diary.warnings, start_s, value};
    return journal_append(journal(), &entry, sizeof entry);
}

static void write_power_up(void) {
    if (!diary.run_is_written) diary.run_is_written = append(POWER_UP, 0, diary.idle_runs);
}

static bool write_entry(kind_t kind, uint32_t start_s, uint32_t value) {
    write_power_up();
    return append(kind, start_s, value);
}

static void write_event(kind_t kind) {
    write_entry(kind, diary.start_s, diary.now_s - diary.start_s);
}

/* A wearable that keeps restarting must not push the events out. So after some power-ups in a row,
 * whole or torn, a run is written only once something happens in it. */
void diary_init(bool is_new_build) {
    const record_t newest = journal_newest(journal());
    entry_t last = {0};
    if (newest.length == sizeof last) put_bytes((uint8_t *)&last, newest.data, sizeof last);
    diary.run = (uint16_t)(last.run + 1);
    diary.warnings = is_new_build ? 0 : last.warnings;
    diary.idle_runs = newest.length && last.kind == POWER_UP ? last.value + 1 : 0;
    const uint32_t torn_runs = journal_torn_bytes(journal()) / (RECORD_HEADER_BYTES + sizeof last);
    const bool has_room = diary.idle_runs + torn_runs < MOST_IDLE_RUNS;
    if (has_room || diary.warnings != last.warnings) write_power_up();
}

/* A warning is written as it begins, and again each time that its length has doubled, so that a
 * power cut leaves a trace of it. The suspect before and after a warning is no event of its own. */
void diary_follow(uint32_t now_s, condition_t condition) {
    const condition_t before = diary.condition;
    diary.now_s = now_s;
    diary.condition = condition;
    if (condition >= CONDITION_SUSPECT) diary.markable_until_s = now_s + PRESS_BELONGS_S;

    if (condition == CONDITION_WARNING && before != CONDITION_WARNING) {
        diary.warnings++;
        diary.start_s = now_s;
        diary.next_note_s = FIRST_NOTE_S;
        diary.follows_warning = true;
        diary.has_muscle = false;
        write_event(WARNING_GOES_ON);
    } else if (condition == CONDITION_WARNING && now_s - diary.start_s >= diary.next_note_s) {
        diary.next_note_s *= 2;
        write_event(WARNING_GOES_ON);
    } else if (condition != CONDITION_WARNING && before == CONDITION_WARNING) {
        write_event(WARNING);
    } else if (condition == CONDITION_SUSPECT && before < CONDITION_SUSPECT) {
        diary.start_s = now_s;
        diary.follows_warning = false;
    } else if (condition < CONDITION_SUSPECT && before == CONDITION_SUSPECT) {
        if (!diary.follows_warning) write_event(SUSPECT);
    }
}

void diary_on_muscle(void) {
    if (diary.condition != CONDITION_WARNING || diary.has_muscle) return;
    diary.has_muscle = true;
    write_event(MUSCLE);
}

void diary_on_press(void) {
    if (diary.now_s < diary.deaf_until_s) return;
    diary.deaf_until_s = diary.now_s + BOUNCE_S;
    if (diary.now_s < diary.markable_until_s) {
        write_event(MARKED_FALSE);
    } else {
        write_entry(FELT_SEIZURE, diary.now_s, 0);
    }
}

void diary_on_shutdown(void) { write_entry(SHUTDOWN, diary.now_s, 0); }

/* A host that asks often must not push the events out. */
bool diary_set_clock(uint32_t unix_time) {
    if (diary.now_s < diary.clock_fresh_until_s) return true;
    diary.clock_fresh_until_s = diary.now_s + SAME_CLOCK_S;
    return write_entry(CLOCK, diary.now_s, unix_time);
}

uint8_t diary_warnings(void) { return diary.warnings; }

uint8_t *diary_read(uint32_t after, uint8_t *out) {
    for (unsigned count = 0; count < MOST_READ; count++) {
        const record_t found = journal_after(journal(), after);
        if (found.length != sizeof(entry_t)) break;
        after = found.sequence;
        out = put_bytes(put32(out, found.sequence), found.data, found.length);
    }
    return out;
}
