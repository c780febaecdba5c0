/* The application: it runs the front end's samples from power-up, and answers the host. */
#include "app.h"

#include "battery.h"
#include "bytes.h"
#include "carer.h"
#include "engine.h"
#include "link.h"
#include "live.h"
#include "replay.h"
#include "store.h"

enum { FIRMWARE_VERSION = 1, MOST_DATA = 192 };
enum {
    HELLO = 1,
    STATUS,
    START_REPLAY,
    SAMPLES,
    READ_ROW,
    READ_STATE,
    WRITE_STATE,
    RESTORE_STATE,
    BEGIN_UPLOAD,
    UPLOAD,
    FINISH_UPLOAD,
    START_LIVE,
    READ_LIVE,
    SAVE_STATE,
    FACTS,
    TEST_FRONT_END,
    SET_SENSITIVITY,
    HEALTH,
    READ_DIARY,
    SET_CLOCK
};

enum { STALLED_TICKS = TICKS_A_SECOND, ABANDONED_TICKS = 10 * TICKS_A_SECOND };
enum { BREAK_TICKS = 10 * TICKS_A_SECOND }; /* a reset that takes longer is a break */

static bool greeted;
static bool paused; /* the host has taken the board off its watch, for a replay or a test */
static unsigned front_end_id;
static reset_t last_reset;
static volatile uint32_t ticks, worked_at;
static uint32_t heard_at, checked_at, started_at;

static void watch(void) {
    paused = false;
    live_stop();
    live_start(INPUT_ELECTRODES);
}

static uint8_t *put_status(uint8_t *out) {
    const memory_t memory = board_memory();
    const uint32_t words[] = {FIRMWARE_VERSION,
                              engine.info.id,
                              engine.info.rate_hz,
                              engine.info.picovolts_per_count,
                              engine.info.state_bytes,
                              engine.slot != NO_SLOT,
                              store_capacity(memory.models),
                              board_cpu_hz,
                              live_is_on(),
                              live_front_end(),
                              live_lost(),
                              board_stack_used(),
                              memory.stack_bytes};
    out = put_bytes(out, words, sizeof words);
    for (const char *letter = board_name; *letter; letter++) *out++ = (uint8_t)*letter;
    return out;
}

static uint8_t *put_facts(uint8_t *out) {
    const uint32_t words[] = {front_end_facts.clock_hz, last_reset, front_end_facts.electrodes,
                              front_end_id};
    return put_bytes(out, words, sizeof words);
}

static uint8_t *put_health(uint8_t *out) {
    const uint32_t words[] = {front_end_facts.link_number, battery.millivolts, battery.percent,
                              battery.level};
    return put_bytes(out, words, sizeof words);
}

static uint8_t *put_part(uint8_t *out, const void *data, uint32_t size, uint32_t offset) {
    if (offset >= size) return out;
    return put_bytes(out, (const uint8_t *)data + offset,
                     size - offset < MOST_DATA ? size - offset : MOST_DATA);
}

/* Commands whose payload is a 32-bit number and perhaps data. */
static int handle_numbered(uint8_t command, uint32_t number, const uint8_t *data, uint32_t length,
                           uint8_t **out) {
    const uint32_t state_bytes = engine.info.state_bytes;
    switch (command) {
    case READ_ROW: {
        size_t features;
        const int16_t *row = edge_row(engine.edge, &features);
        *out = put_part(*out, row, 2 * (uint32_t)features, number);
        return 0;
    }
    case READ_STATE:
        engine.frames_since_copy = 0; /* the host is using that room */
        if (number == 0) edge_save(engine.edge, engine.state, state_bytes);
        *out = put_part(*out, engine.state, state_bytes, number);
        return 0;
    case WRITE_STATE:
        engine.frames_since_copy = 0;
        if (number > state_bytes || length > state_bytes - number) return EDGE_ERROR_OTHER_MODEL;
        put_bytes(engine.state + number, data, length);
        return 0;
    case BEGIN_UPLOAD: return engine_begin_upload(number);
    case UPLOAD: return engine_upload(number, data, length);
    case TEST_FRONT_END:
        if (number != INPUT_SQUARE_WAVE && number != INPUT_SHORTED) return LINK_BAD_REQUEST;
        paused = true;
        live_stop();
        front_end_id = front_end_probe();
        live_start((front_end_input_t)number);
        *out = put_status(*out);
        return 0;
    case SET_SENSITIVITY: {
        const int32_t before = engine.sensitivity;
        const edge_status_t status = engine_set_sensitivity((int32_t)number);
        /* It holds at once. Where it cannot be saved, it lasts until the power goes. */
        if (engine.sensitivity != before && live_is_on() && !paused) live_save();
        return status;
    }
    case READ_DIARY: return carer_read_diary(number, out);
    case SET_CLOCK: return carer_set_clock(number);
    default: {
        const uint8_t asked = length > 0 ? data[0] : 0;
        const live_detail_t detail = asked == 0   ? FLAGS_ALONE
                                     : asked == 2 ? WITH_SUSPECTS
                                                  : WITH_CAUSES;
        *out = live_read(number, MOST_DATA / 4, detail, put32(*out, live_lost()));
        return 0;
    }
    }
}

static int dispatch(uint8_t command, const uint8_t *request, uint32_t length, uint8_t **out) {
    heard_at = ticks;
    if (command == HELLO) greeted = true;
    if (!greeted) return LINK_NO_SESSION;
    switch (command) {
    case START_LIVE:
        if (!live_is_on() || paused) watch();
        /* fall through */
    case HELLO:
    case STATUS: *out = put_status(*out); return 0;
    case START_REPLAY:
        paused = true;
        live_stop();
        engine_open();
        return 0;
    case SAMPLES:
        if (live_is_on()) return LINK_WRONG_MODE;
        if (length % 3 || length > 3 * MOST_REPLAYED_SAMPLES) return LINK_BAD_REQUEST;
        *out = replay(request, length, *out);
        return 0;
    case RESTORE_STATE:
        return live_is_on() ? LINK_WRONG_MODE
                            : edge_restore(engine.edge, engine.state, engine.info.state_bytes);
    case FACTS: *out = put_facts(*out); return 0;
    case HEALTH: *out = carer_put_address(put_health(*out)); return 0;
    case SAVE_STATE: return live_save();
    case FINISH_UPLOAD: {
        int status = engine_finish_upload();
        if (status == 0) watch();
        return status;
    }
    case READ_ROW:
    case READ_STATE:
    case WRITE_STATE:
    case BEGIN_UPLOAD:
    case UPLOAD:
    case READ_LIVE:
    case SET_SENSITIVITY:
    case READ_DIARY:
    case SET_CLOCK:
    case TEST_FRONT_END:
        if (length < 4) return LINK_BAD_REQUEST;
        return handle_numbered(command, get32(request), request + 4, length - 4, out);
    default: return LINK_UNKNOWN_COMMAND;
    }
}

static int handle(uint8_t command, const uint8_t *request, uint32_t length, uint8_t *reply,
                  uint32_t *reply_length) {
    uint8_t *out = reply;
    int status = dispatch(command, request, length, &out);
    *reply_length = (uint32_t)(out - reply);
    return status;
}

void app_init(reset_t reset) {
    greeted = paused = false;
    last_reset = reset;
    worked_at = heard_at = checked_at = started_at = ticks;
    engine_init(reset);
    link_init();
    battery_init();
    carer_init(ticks);
    front_end_init();
    live_start(INPUT_ELECTRODES);
}

void app_on_byte(uint8_t byte) { link_on_byte(byte); }
void app_on_button(void) { carer_on_button(); }
void app_on_data_ready(void) { live_on_data_ready(); }

/* The signal pin says that someone is being watched. That is not so in a replay, nor once the main
 * loop has hung, and the watchdog takes longer to notice. */
void app_on_tick(void) {
    ticks++;
    if (!live_is_on() || paused || ticks - worked_at > STALLED_TICKS) board_pin(PIN_SIGNAL, false);
    live_on_tick();
}

/* Stopping saves the state. A warning is seen out first. */
static void shut_down(void) {
    if (!live_is_on() || live_condition() == CONDITION_WARNING) return;
    carer_on_shutdown();
    live_stop();
}

/* A model that does not suit the front end would fail again in the same way. */
static bool may_start(void) {
    const front_end_status_t last = live_front_end();
    return last != FRONT_END_OTHER_RATE && last != FRONT_END_OTHER_SCALE && front_end_probe();
}

/* A front end may come late, or come back; a battery may run out, or be charged; and a host may die
 * with the board paused. */
static void look_after_front_end(void) {
    if (!paused && battery.level == BATTERY_EMPTY) {
        shut_down();
    } else if (!paused && live_is_on()) {
        live_revive();
    } else if (!paused) {
        if (ticks - started_at > BREAK_TICKS) engine_begin_break();
        if (may_start()) live_start(INPUT_ELECTRODES);
    } else if (ticks - heard_at > ABANDONED_TICKS && (live_is_on() || front_end_probe())) {
        greeted = false; /* so that a host that was only slow knows to start again */
        watch();
    }
}

bool app_has_work(void) { return live_has_work() || link_has_input() || worked_at != ticks; }

void app_work(void) {
    board_feed_watchdog();
    worked_at = ticks;
    live_work();
    carer_work(ticks, live_condition());
    live_show(); /* once a warning is in the log, since a buzzer may brown the chip out */
    link_work(handle);
    if (ticks - checked_at >= TICKS_A_SECOND) {
        checked_at = ticks;
        battery_each_second();
        look_after_front_end();
    }
}
