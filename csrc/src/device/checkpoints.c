#include "checkpoints.h"

#include "bytes.h"

enum { STATE_LENGTH_AT = 8 }; /* docs/formats/state.md */
enum { FRAMES_AN_HOUR = 7200, HOURS_A_SLOT = 5, FRAMES_BETWEEN_COPIES = 20, CALM_FRAMES = 20 };
enum { COPY_MARK = 0x59504F43 };

static uint32_t step_at(uint32_t state_bytes) { return whole_words(state_bytes); }

static uint32_t saved_bytes(const checkpoints_t *checkpoints) {
    return step_at(checkpoints->running->info.state_bytes) + 4;
}

static uint8_t *mark_of(const checkpoints_t *checkpoints) {
    return state_copy(checkpoints->running) + saved_bytes(checkpoints);
}

/* Ten years have 87,660 hours, and each of the two slots stands 10,000 erases. So a slot must take
 * five hours to fill. */
void edge_checkpoints_restart(checkpoints_t *checkpoints) {
    journal_t *journal = &checkpoints->journal;
    const uint32_t fit =
        journal->slots.bytes / 2 / record_room(journal->flash, saved_bytes(checkpoints));
    if (journal->slots.bytes && !fit) journal->has_failed = true;
    checkpoints->frames_between_saves = FRAMES_AN_HOUR * (fit ? (HOURS_A_SLOT + fit - 1) / fit : 1);
    checkpoints->frames_unsaved = checkpoints->frames_since_copy = 0;
    checkpoints->frames_since_outlier = CALM_FRAMES;
    checkpoints->may_be_seizure = checkpoints->is_wanted = false;
}

/* Without its CRC, which can wait. */
static void copy_state(const checkpoints_t *checkpoints) {
    const running_t *running = checkpoints->running;
    uint8_t *copy = state_copy(running), *step = copy + step_at(running->info.state_bytes);
    put32(step - 4, UINT32_MAX); /* the padding */
    edge_state_write(running->edge, copy, running->info.state_bytes);
    put32(step, (uint32_t)checkpoints->step);
}

static void seal_copy(const checkpoints_t *checkpoints) {
    edge_state_seal(state_copy(checkpoints->running), checkpoints->running->info.state_bytes);
}

static bool would_lose_samples(const checkpoints_t *checkpoints) {
    const journal_t *journal = &checkpoints->journal;
    return journal->flash->erase_loses_samples &&
           edge_journal_must_erase(journal, saved_bytes(checkpoints));
}

/* Takes the state for finish_saving to write, unless it must wait. False if it can never fit. */
static bool begin_saving(checkpoints_t *checkpoints) {
    const journal_t *journal = &checkpoints->journal;
    if (record_room(journal->flash, saved_bytes(checkpoints)) > journal->slots.bytes / 2)
        return false;
    checkpoints->is_wanted = checkpoints->may_be_seizure || would_lose_samples(checkpoints);
    if (checkpoints->is_wanted) return true;
    checkpoints->frames_unsaved = 0;
    checkpoints->is_saving = true;
    copy_state(checkpoints);
    return true;
}

static edge_status_t finish_saving(checkpoints_t *checkpoints) {
    if (!checkpoints->is_saving) return EDGE_OK;
    checkpoints->is_saving = false;
    seal_copy(checkpoints);
    checkpoints->is_wanted = would_lose_samples(checkpoints);
    if (checkpoints->is_wanted) return EDGE_OK;
    return edge_journal_append(&checkpoints->journal, state_copy(checkpoints->running),
                               saved_bytes(checkpoints))
               ? EDGE_OK
               : EDGE_ERROR_FLASH;
}

edge_status_t edge_checkpoints_save(checkpoints_t *checkpoints) {
    return begin_saving(checkpoints) ? finish_saving(checkpoints) : EDGE_ERROR_MEMORY;
}

bool edge_checkpoints_work(checkpoints_t *checkpoints) {
    if (checkpoints->is_saving) {
        finish_saving(checkpoints);
        return true;
    }
    if (checkpoints->frames_since_copy < FRAMES_BETWEEN_COPIES) return false;
    checkpoints->frames_since_copy %= FRAMES_BETWEEN_COPIES;
    copy_state(checkpoints);
    seal_copy(checkpoints);
    put32(mark_of(checkpoints), COPY_MARK);
    return true;
}

bool edge_checkpoints_follow_step(checkpoints_t *checkpoints) {
    const int32_t step = checkpoints->running->edge->alarm.step;
    if (step == checkpoints->step) return false;
    checkpoints->step = step;
    put32(mark_of(checkpoints) - 4, (uint32_t)step);
    edge_checkpoints_save(checkpoints);
    return true;
}

/* A gate may be always open, so it counts only while there is an outlier to hold it open. */
static bool may_be_seizure(checkpoints_t *checkpoints, const edge_frame_t *frame) {
    checkpoints->frames_since_outlier =
        frame->flags & EDGE_OUTLIER ? 0 : checkpoints->frames_since_outlier + 1;
    const bool unusual = (frame->flags & (EDGE_GATE_OPEN | EDGE_OUTLIER)) &&
                         checkpoints->frames_since_outlier < CALM_FRAMES;
    return unusual || frame->level > 0 || (frame->flags & (EDGE_WARNING | EDGE_SUSPECT));
}

void edge_checkpoints_after_frame(checkpoints_t *checkpoints, const edge_frame_t *frame) {
    checkpoints->may_be_seizure = may_be_seizure(checkpoints, frame);
    /* For firmware that never gives the work its turn. */
    if (++checkpoints->frames_since_copy >= 2 * FRAMES_BETWEEN_COPIES)
        while (edge_checkpoints_work(checkpoints)) continue;
    const bool is_due = ++checkpoints->frames_unsaved >= checkpoints->frames_between_saves;
    if (is_due || checkpoints->is_wanted) begin_saving(checkpoints);
}

void edge_checkpoints_begin_break(checkpoints_t *checkpoints) {
    finish_saving(checkpoints);
    checkpoints->has_crashed = checkpoints->may_be_seizure = false;
    checkpoints->frames_since_copy = 0;
    put32(mark_of(checkpoints), 0);
    if (checkpoints->frames_unsaved > 0 || checkpoints->is_wanted)
        edge_checkpoints_save(checkpoints);
}

/* The sensitivity is taken even from a state that the model cannot go on from. Firmware up to
 * release 1.1 saved the state alone. */
static bool go_on_from(checkpoints_t *checkpoints, const uint8_t *saved, uint32_t bytes,
                       bool at_once) {
    edge_t *edge = checkpoints->running->edge;
    const edge_status_t status =
        at_once ? edge_recover(edge, saved, bytes) : edge_resume(edge, saved, bytes);
    if (!checkpoints->step_is_known && (status == EDGE_OK || status == EDGE_ERROR_OTHER_MODEL)) {
        const uint32_t at = step_at(get32(saved + STATE_LENGTH_AT));
        if (at + 4 == bytes) checkpoints->step = (int32_t)get32(saved + at);
        checkpoints->step_is_known = true;
    }
    return status == EDGE_OK;
}

/* Flash that is not mapped takes no upload, so its states are of this model and fit the copy. */
static bool go_on_from_flash(checkpoints_t *checkpoints, record_t record) {
    const flash_t *flash = checkpoints->journal.flash;
    const uint32_t bytes = record.data.bytes;
    uint8_t *copy = state_copy(checkpoints->running);
    if (!bytes) return false;
    const uint8_t *saved = edge_flash_in_place(flash, record.data);
    if (!saved && bytes <= saved_bytes(checkpoints) &&
        edge_flash_read(flash, record.data.start, copy, bytes))
        saved = copy;
    if (!saved) checkpoints->journal.has_failed = true;
    return saved && go_on_from(checkpoints, saved, bytes, checkpoints->has_crashed);
}

/* A brown-out gives the same reason as a new battery, but RAM outlasts only the first. */
void edge_checkpoints_go_on(checkpoints_t *checkpoints) {
    const journal_t *journal = &checkpoints->journal;
    edge_t *edge = checkpoints->running->edge;
    const bool has_recovered =
        get32(mark_of(checkpoints)) == COPY_MARK &&
        go_on_from(checkpoints, state_copy(checkpoints->running), saved_bytes(checkpoints), true);
    if (!has_recovered && !go_on_from_flash(checkpoints, journal->newest) &&
        journal->newest.sequence > 1)
        go_on_from_flash(checkpoints, edge_journal_before(journal, journal->newest));
    checkpoints->step_is_known = true;
    if (edge_set_sensitivity(edge, (int)checkpoints->step) != EDGE_OK) checkpoints->step = 0;
}
