/* The application: it hands the library this board, and looks after the front end and the battery.
 */
#include "app.h"

#include "battery.h"
#include "carer.h"
#include "edge/model.h"
#include "live.h"
#include "memory_map.h"

enum { STALLED_TICKS = TICKS_A_SECOND };
enum { BREAK_TICKS = 10 * TICKS_A_SECOND }; /* a reset that takes longer is a break */

static edge_device_t *volatile device;
static unsigned front_end_id;
static reset_t last_reset;
static volatile bool pressed, is_watching;
static volatile uint32_t ticks, worked_at;
static uint32_t checked_at, started_at, seconds, second_began;
static bool has_more_to_serve;

static void send(const uint8_t *bytes, size_t count) {
    while (count--) board_uart_write(*bytes++);
}

static uint32_t now_ms(void) {
    const uint32_t hertz = board_time_hz(), now = board_time();
    for (; now - second_began >= hertz; seconds++) second_began += hertz;
    return 1000 * seconds + smaller((now - second_began) / (hertz / 1000), 999);
}

void app_on_classifier(int running);
void app_on_classifier(int running) {
    board_pin(PIN_INFERENCE, running);
    device->classifier_cycles = board_cycles() - (running ? 0 : device->classifier_cycles);
}

static bool show(edge_device_t *self, news_t news, const void *what, size_t count) {
    const edge_frame_t *frame = what;
    (void)self, (void)count;
    if (news != OPENED && news != FRAME_RUN && news != FRAME_REPLAYED) return false;
    board_pin(PIN_ALARM, frame && (frame->flags & EDGE_WARNING));
    board_pin(PIN_SIGNAL, frame && !(frame->flags & EDGE_NO_SIGNAL));
    return false;
}

static int test_front_end(const request_t *request, uint8_t **out) {
    const uint32_t input = request->length >= 4 ? get32(request->payload) : 0;
    if (input != INPUT_SQUARE_WAVE && input != INPUT_SHORTED) return LINK_BAD_REQUEST;
    device->paused = true;
    edge_watch_stop(device);
    front_end_id = front_end_probe();
    live_choose((front_end_input_t)input);
    edge_watch_start(device, true);
    *out = edge_device_put_status(device, *out);
    return 0;
}

static int answer(edge_device_t *self, const request_t *request, uint8_t **out) {
    const uint32_t facts[] = {front_end_facts.clock_hz, last_reset, front_end_facts.electrodes,
                              front_end_id};
    const uint32_t health[] = {front_end_facts.link_number, battery.millivolts, battery.percent,
                               battery.level};
    const edge_radio_t *radio = self->platform->radio;
    switch (request->command) {
    case FACTS: *out = put_bytes(*out, facts, sizeof facts); return 0;
    case HEALTH:
        *out = put_bytes(*out, health, sizeof health);
        if (radio) *out = put_bytes(*out, radio->address, sizeof radio->address);
        return 0;
    case TEST_FRONT_END: return test_front_end(request, out);
    default: return LINK_UNKNOWN_COMMAND;
    }
}

static bool front_end_is_there(void) { return front_end_probe() != 0; }

void app_init(reset_t reset) {
    static edge_platform_t platform;
    static firmware_t firmware;
    memory_t memory = board_memory();
    device = NULL;
    last_reset = reset;
    worked_at = checked_at = started_at = ticks;
    second_began = board_time();
    platform = (edge_platform_t){
        .name = board_name,
        .model_id = EDGE_MODEL_ID,
        .open_model = edge_model_open,
        .send = send,
        .now_ms = now_ms,
        .cycles = board_cycles,
        .cpu_hz = board_cpu_hz,
        .erase = board_flash_erase,
        .write = board_flash_write,
        .erase_is_slow = board_erase_is_slow(),
        .models = memory.models,
        .states = memory.states,
    };
    firmware = (firmware_t){{show, answer}, front_end_is_there, live_start,
                            live_stop,      board_stack_used,   memory.stack_bytes};
    battery_init();
    carer_add_to(&platform, &memory);
    edge_device_t *prepared;
    const bool crashed = reset == RESET_WATCHDOG || reset == RESET_FAULT;
    edge_device_prepare(&prepared, &platform, &firmware, memory.arena, memory.arena_bytes, crashed);
    device = prepared;
    carer_start(device);
    front_end_init();
    live_init();
    /* Damaged flash stops the firmware here, with the signal pin low. */
    while (edge_watch_start(device, false) != EDGE_OK) continue;
    is_watching = edge_device_is_watching(device);
}

void app_on_byte(uint8_t byte) {
    if (device) edge_device_on_byte(device, byte);
}

void app_on_button(void) { pressed = true; }
void app_on_data_ready(void) { live_on_data_ready(); }

/* The signal pin says that someone is being watched. That is not so in a replay, nor once the main
 * loop has hung, and the watchdog takes longer to notice. */
void app_on_tick(void) {
    ticks++;
    if (!is_watching || ticks - worked_at > STALLED_TICKS) board_pin(PIN_SIGNAL, false);
    live_on_tick();
}

/* Stopping saves the state. A warning is seen out first. */
static void shut_down(void) {
    if (!device->watch.on || device->watch.condition == CONDITION_WARNING) return;
    edge_log_shutdown(device);
    edge_watch_stop(device);
}

/* A model that does not suit the front end would fail again in the same way. */
static bool may_start(void) {
    const int last = device->watch.front_end;
    return last != FRONT_END_OTHER_RATE && last != FRONT_END_OTHER_SCALE && front_end_probe();
}

/* A front end may come late, or come back; and a battery may run out, or be charged. */
static void look_after_front_end(void) {
    if (battery.level == BATTERY_EMPTY) {
        shut_down();
    } else if (device->watch.on) {
        live_revive(&device->engine.info, &device->watch.front_end);
    } else {
        if (ticks - started_at > BREAK_TICKS) edge_saving_begin_break(device);
        if (may_start()) edge_watch_start(device, false);
    }
}

/* A frame is run only once all of it is there, since blocks cost less. */
static bool has_frame(void) {
    const input_t *input = &device->engine.edge->input;
    return device->watch.on && live_queue.put - live_queue.taken + input->filled >= input->length;
}

bool app_has_work(void) {
    return has_frame() || has_more_to_serve || link_has_input(&device->link) || worked_at != ticks;
}

void app_work(void) {
    const uint32_t tick = ticks;
    const bool has_ticked = worked_at != tick;
    board_feed_watchdog();
    worked_at = tick;
    if (has_frame()) edge_device_run(device, &live_queue);
    if (pressed) {
        pressed = false;
        edge_device_press(device);
    }
    if (has_ticked) carer_on_tick(device);
    if (has_ticked || has_more_to_serve || link_has_input(&device->link))
        has_more_to_serve = edge_device_serve(device);
    if (tick - checked_at >= TICKS_A_SECOND) {
        checked_at = tick;
        battery_each_second();
        if (!device->paused) look_after_front_end();
    }
    is_watching = edge_device_is_watching(device);
}
