/* The running model's state, in flash and in RAM that outlasts a reset. Each holds the state, and
 * behind it the wearer's sensitivity. */
#include "device.h"

enum { STATE_LENGTH_AT = 8 }; /* docs/formats/state.md */
enum { FRAMES_AN_HOUR = 7200, HOURS_A_SLOT = 5, FRAMES_BETWEEN_COPIES = 20, CALM_FRAMES = 20 };
enum { COPY_MARK = 0x59504F43 };

static uint32_t sensitivity_at(uint32_t state_bytes) { return whole_words(state_bytes); }

static uint32_t saved_bytes(const edge_device_t *device) {
    return sensitivity_at(device->engine.info.state_bytes) + 4;
}

static journal_t states(const edge_device_t *device) {
    return (journal_t){device->platform, device->platform->states, device->platform->model_id};
}

edge_status_t edge_saving_set_sensitivity(edge_device_t *device, int32_t step) {
    const edge_status_t status = edge_set_sensitivity(device->engine.edge, (int)step);
    if (status != EDGE_OK) return status;
    device->saving.sensitivity = step;
    put32(state_copy(device) + sensitivity_at(device->engine.info.state_bytes), (uint32_t)step);
    return EDGE_OK;
}

/* Ten years have 87,660 hours, and each of the two slots stands 10,000 erases. So a slot must take
 * five hours to fill. */
void edge_saving_start(edge_device_t *device) {
    saving_t *saving = &device->saving;
    const uint32_t fit = edge_journal_records_a_slot(states(device), saved_bytes(device));
    saving->frames_between_saves = FRAMES_AN_HOUR * (fit ? (HOURS_A_SLOT + fit - 1) / fit : 1);
    saving->frames_unsaved = 0;
    saving->frames_since_outlier = CALM_FRAMES;
    saving->calm = true;
    saving->is_wanted = false;
    if (device->platform->erase_is_slow && fit) edge_journal_erase_ahead(states(device));
}

static void copy_state(edge_device_t *device) {
    const uint32_t length = device->engine.info.state_bytes;
    edge_save(device->engine.edge, state_copy(device), length);
    put32(state_copy(device) + sensitivity_at(length), (uint32_t)device->saving.sensitivity);
}

int edge_saving_save(edge_device_t *device) {
    saving_t *saving = &device->saving;
    saving->is_wanted = device->watch.on && !saving->calm;
    if (saving->is_wanted) return 0;
    saving->frames_unsaved = 0;
    const uint32_t length = device->engine.info.state_bytes;
    const uint8_t *place = edge_journal_begin(states(device), saved_bytes(device));
    if (!place) return LINK_NO_ROOM;
    copy_state(device);
    const bool written =
        edge_record_write(device->platform, place, 0, state_copy(device), length) &&
        edge_record_write(device->platform, place, sensitivity_at(length), &saving->sensitivity,
                          4) &&
        edge_journal_commit(states(device), place, saved_bytes(device));
    return written ? 0 : LINK_FLASH_FAILED;
}

/* A gate may be always open, so it counts only while there is an outlier to hold it open. */
static bool is_calm(saving_t *saving, const edge_frame_t *frame) {
    saving->frames_since_outlier =
        frame->flags & EDGE_OUTLIER ? 0 : saving->frames_since_outlier + 1;
    const bool unusual = (frame->flags & (EDGE_GATE_OPEN | EDGE_OUTLIER)) &&
                         saving->frames_since_outlier < CALM_FRAMES;
    return !unusual && frame->level == 0 && !(frame->flags & (EDGE_WARNING | EDGE_SUSPECT));
}

/* A save that would lose samples waits until there is no signal to lose. */
static bool is_due(const edge_device_t *device) {
    if (device->saving.frames_unsaved < device->saving.frames_between_saves) return false;
    return device->watch.condition == CONDITION_NO_SIGNAL || !device->platform->erase_is_slow ||
           !edge_journal_must_erase(states(device), saved_bytes(device));
}

void edge_saving_after_frame(edge_device_t *device, const edge_frame_t *frame) {
    saving_t *saving = &device->saving;
    saving->calm = is_calm(saving, frame);
    if (++saving->frames_since_copy >= FRAMES_BETWEEN_COPIES) {
        saving->frames_since_copy = 0;
        copy_state(device);
        put32(state_copy(device) + saved_bytes(device), COPY_MARK);
    }
    saving->frames_unsaved++;
    if (saving->calm && (saving->is_wanted || is_due(device))) edge_saving_save(device);
}

void edge_saving_begin_break(edge_device_t *device) {
    device->saving.has_crashed = false;
    put32(state_copy(device) + saved_bytes(device), 0);
}

static bool go_on_from(edge_device_t *device, record_t saved, bool at_once) {
    if (!saved.length) return false;
    edge_t *edge = device->engine.edge;
    const edge_status_t status = at_once ? edge_recover(edge, saved.data, saved.length)
                                         : edge_resume(edge, saved.data, saved.length);
    if (status != EDGE_OK) return false;
    /* Firmware up to release 1.1 saved the state alone. */
    const uint32_t step_at = sensitivity_at(get32(saved.data + STATE_LENGTH_AT));
    if (step_at < saved.length)
        edge_saving_set_sensitivity(device, (int32_t)get32(saved.data + step_at));
    return true;
}

/* A brown-out gives the same reason as a new battery, but RAM outlasts only the first. */
void edge_saving_go_on(edge_device_t *device) {
    const record_t copy = {state_copy(device), saved_bytes(device), 0};
    const bool crashed = device->saving.has_crashed;
    if (get32(copy.data + copy.length) != COPY_MARK || !go_on_from(device, copy, true)) {
        const record_t newest = edge_journal_newest(states(device));
        if (!go_on_from(device, newest, crashed))
            go_on_from(device, edge_journal_before(states(device), newest.sequence), crashed);
    }
}
