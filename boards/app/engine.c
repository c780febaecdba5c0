#include "engine.h"

#include "bytes.h"
#include "edge/model.h"
#include "journal.h"
#include "link.h"
#include "store.h"

enum { STATE_LENGTH_AT = 8 }; /* docs/formats/state.md */
enum { FRAMES_AN_HOUR = 7200, HOURS_A_SLOT = 5, FRAMES_BETWEEN_COPIES = 20 };
enum { COPY_MARK = 0x59504F43 };

engine_t engine;
static uint32_t upload_length;
static bool has_crashed;

void engine_on_inference(int running);
void engine_on_inference(int running) {
    board_pin(PIN_INFERENCE, running);
    engine.inference_cycles = board_cycles() - (running ? 0 : engine.inference_cycles);
}

static edge_status_t check_upload(int slot, uint32_t length, edge_info_t *info) {
    const memory_t memory = board_memory();
    const void *model = store_data(memory.models, slot);
    edge_status_t status = edge_inspect(model, length, info);
    if (status != EDGE_OK) return status;
    /* Given no memory, a model that this build can open lacks only that. */
    edge_t *unused;
    status = edge_open(&unused, model, length, NULL, 0);
    if (status != EDGE_ERROR_MEMORY) return status;
    const uint32_t needed = info->memory_bytes + info->state_bytes + BEHIND_STATE_BYTES;
    return needed > memory.arena_bytes ? EDGE_ERROR_MEMORY : EDGE_OK;
}

void engine_open(void) {
    const memory_t memory = board_memory();
    engine.edge = NULL;
    engine.slot = store_newest(memory.models);
    for (int tries = 0; tries < 2; tries++, engine.slot = !engine.slot) {
        uint32_t length = store_length(memory.models, engine.slot);
        if (length && check_upload(engine.slot, length, &engine.info) == EDGE_OK) {
            edge_open(&engine.edge, store_data(memory.models, engine.slot), length, memory.arena,
                      memory.arena_bytes);
            break;
        }
    }
    if (!engine.edge) {
        engine.slot = NO_SLOT;
        engine.info = (edge_info_t){
            EDGE_MODEL_ID,      EDGE_MODEL_MEMORY_BYTES,        EDGE_MODEL_STATE_BYTES,
            EDGE_MODEL_RATE_HZ, EDGE_MODEL_PICOVOLTS_PER_COUNT, EDGE_MODEL_SCORE_SCALE};
        /* Damaged flash stops the firmware here, with the signal pin low. */
        while (edge_model_open(&engine.edge, memory.arena, memory.arena_bytes) != EDGE_OK) continue;
    }
    engine.state = memory.arena + engine.info.memory_bytes;
    engine.sensitivity = 0;
    engine.frames_since_copy = 0;
    upload_length = 0;
    board_pin(PIN_ALARM, false);
    board_pin(PIN_SIGNAL, false);
}

void engine_show(const edge_frame_t *frame) {
    board_pin(PIN_ALARM, frame->flags & EDGE_WARNING);
    board_pin(PIN_SIGNAL, !(frame->flags & EDGE_NO_SIGNAL));
}

/* An upload never touches the slot that is running. */
static int upload_slot(void) { return engine.slot == 0; }

int engine_begin_upload(uint32_t length) {
    const slots_t models = board_memory().models;
    if (length == 0 || length > store_capacity(models)) return LINK_NO_ROOM;
    store_erase(models, upload_slot());
    upload_length = length;
    return 0;
}

int engine_upload(uint32_t offset, const uint8_t *data, uint32_t length) {
    if (offset % 4 || offset >= upload_length || length > upload_length - offset)
        return LINK_BAD_REQUEST;
    return store_write(board_memory().models, upload_slot(), offset, data, length)
               ? 0
               : LINK_FLASH_FAILED;
}

int engine_finish_upload(void) {
    edge_info_t info;
    uint32_t length = upload_length;
    upload_length = 0;
    if (length == 0) return LINK_BAD_REQUEST;
    edge_status_t status = check_upload(upload_slot(), length, &info);
    if (status != EDGE_OK) return status;
    return store_commit(board_memory().models, upload_slot(), length) ? 0 : LINK_FLASH_FAILED;
}

/* A record holds the state, and behind it the wearer's sensitivity. So does the copy in RAM. */
static uint32_t sensitivity_at(uint32_t state_bytes) { return whole_words(state_bytes); }

static uint32_t saved_bytes(void) { return sensitivity_at(engine.info.state_bytes) + 4; }

edge_status_t engine_set_sensitivity(int32_t step) {
    const edge_status_t status = edge_set_sensitivity(engine.edge, (int)step);
    if (status != EDGE_OK) return status;
    engine.sensitivity = step;
    put32(engine.state + sensitivity_at(engine.info.state_bytes), (uint32_t)step);
    return EDGE_OK;
}

static journal_t states(void) { return (journal_t){board_memory().states, EDGE_MODEL_ID}; }

/* Ten years have 87,660 hours, and each of the two slots stands 10,000 erases. So a slot must take
 * five hours to fill. */
static uint32_t frames_between_saves(void) {
    const uint32_t fit = journal_records_a_slot(states(), saved_bytes());
    return FRAMES_AN_HOUR * (fit ? (HOURS_A_SLOT + fit - 1) / fit : 1);
}

void engine_prepare_to_save(void) {
    engine.frames_between_saves = frames_between_saves();
    if (board_erase_is_slow()) journal_erase_ahead(states());
}

bool engine_save_would_stall(void) {
    return board_erase_is_slow() && journal_must_erase(states(), saved_bytes());
}

static void copy_state(void) {
    edge_save(engine.edge, engine.state, engine.info.state_bytes);
    put32(engine.state + sensitivity_at(engine.info.state_bytes), (uint32_t)engine.sensitivity);
}

int engine_save(void) {
    const uint32_t length = engine.info.state_bytes;
    const uint8_t *place = journal_begin(states(), saved_bytes());
    if (!place) return LINK_NO_ROOM;
    copy_state();
    const bool written = record_write(place, 0, engine.state, length) &&
                         record_write(place, sensitivity_at(length), &engine.sensitivity, 4) &&
                         journal_commit(states(), place, saved_bytes());
    return written ? 0 : LINK_FLASH_FAILED;
}

void engine_init(reset_t reset) { has_crashed = reset == RESET_WATCHDOG || reset == RESET_FAULT; }

void engine_after_frame(void) {
    if (++engine.frames_since_copy < FRAMES_BETWEEN_COPIES) return;
    engine.frames_since_copy = 0;
    copy_state();
    put32(engine.state + saved_bytes(), COPY_MARK);
}

void engine_begin_break(void) {
    has_crashed = false;
    put32(engine.state + saved_bytes(), 0);
}

static bool go_on_from(record_t saved, bool at_once) {
    if (!saved.length) return false;
    const edge_status_t status = at_once ? edge_recover(engine.edge, saved.data, saved.length)
                                         : edge_resume(engine.edge, saved.data, saved.length);
    if (status != EDGE_OK) return false;
    /* Firmware up to release 1.1 saved the state alone. */
    const uint32_t step_at = sensitivity_at(get32(saved.data + STATE_LENGTH_AT));
    if (step_at < saved.length) engine_set_sensitivity((int32_t)get32(saved.data + step_at));
    return true;
}

/* A brown-out gives the same reason as a new battery, but RAM outlasts only the first. */
void engine_go_on(void) {
    const bool is_marked = get32(engine.state + saved_bytes()) == COPY_MARK;
    if (is_marked && go_on_from((record_t){engine.state, saved_bytes(), 0}, true)) return;
    const record_t newest = journal_newest(states());
    if (go_on_from(newest, has_crashed)) return;
    go_on_from(journal_before(states(), newest.sequence), has_crashed);
}
