/* The application: it hands the library this board, and looks after the front end and the battery.
 */
#include "app.h"

#include "battery.h"
#include "carer.h"
#include "edge/model.h"
#include "live.h"
#include "memory_map.h"

enum { STALLED_TICKS = TICKS_A_SECOND };
enum { FACTS = 15, HEALTH = 18 }; /* the commands of docs/formats/link.md that a board can tell */

static edge_device_t *volatile device;
static edge_platform_t platform;
static reset_t last_reset;
static volatile bool pressed, has_byte, is_watching;
static volatile uint32_t ticks, worked_at;
static uint32_t checked_at, seconds, second_began;
static bool has_more_to_serve, is_warning;

static void send(const uint8_t *bytes, size_t count) {
    while (count--) board_uart_write(*bytes++);
}

static uint32_t now_ms(void) {
    const uint32_t hertz = board_time_hz(), now = board_time();
    for (; now - second_began >= hertz; seconds++) second_began += hertz;
    const uint32_t ms = (now - second_began) / (hertz / 1000);
    return 1000 * seconds + (ms < 1000 ? ms : 999);
}

void app_on_classifier(int running);
void app_on_classifier(int running) {
    board_pin(PIN_INFERENCE, running);
    edge_device_mark_classifier(device, running);
}

static void show(const edge_frame_t *frame) {
    is_warning = frame && (frame->flags & EDGE_WARNING);
    board_pin(PIN_ALARM, is_warning);
    board_pin(PIN_SIGNAL, frame && !(frame->flags & EDGE_NO_SIGNAL));
}

static void add_to_reply(edge_request_t *request, const void *data, size_t bytes) {
    for (const uint8_t *at = data; bytes--; at++) request->reply[request->reply_bytes++] = *at;
}

static bool answer(edge_request_t *request) {
    const uint32_t facts[] = {front_end_facts.clock_hz, last_reset, front_end_facts.electrodes,
                              live_tested_id()};
    const uint32_t health[] = {front_end_facts.link_number, battery.millivolts, battery.percent,
                               battery.level};
    if (request->command == FACTS) add_to_reply(request, facts, sizeof facts);
    if (request->command == HEALTH) {
        add_to_reply(request, health, sizeof health);
        if (platform.radio)
            add_to_reply(request, platform.radio->address, sizeof platform.radio->address);
    }
    return request->reply_bytes > 0;
}

void app_init(reset_t reset) {
    memory_t memory = board_memory();
    device = NULL;
    last_reset = reset;
    worked_at = checked_at = ticks;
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
        .flash = board_partition(),
        .front_end = &live_front_end,
        .on_frame = show,
        .answer = answer,
        .stack_used = board_stack_used,
        .stack_bytes = memory.stack_bytes,
    };
    battery_init();
    carer_add_to(&platform, &memory);
    front_end_init();
    live_init();
    edge_device_t *started;
    const bool crashed = reset == RESET_WATCHDOG || reset == RESET_FAULT;
    if (edge_device_start(&started, &platform, memory.arena, memory.arena_bytes, crashed)) {
        for (;;) continue; /* with the signal pin low, until the watchdog restarts the chip */
    }
    device = started;
    carer_start(device);
    is_watching = edge_device_is_watching(device);
}

void app_on_byte(uint8_t byte) {
    if (!device) return;
    edge_device_on_byte(device, byte);
    has_byte = true;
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

/* A front end may come late, or come back; and a battery may run out, or be charged. A warning is
 * seen out first. */
static void look_after_front_end(void) {
    const bool is_empty = battery.level == BATTERY_EMPTY;
    if (!edge_device_is_watching(device)) {
        if (!is_empty && live_may_start()) edge_device_watch(device);
    } else if (!is_empty) {
        live_revive();
    } else if (!is_warning) {
        edge_device_shut_down(device);
    }
}

bool app_has_work(void) {
    return live_has_frame() || has_more_to_serve || has_byte || worked_at != ticks;
}

void app_work(void) {
    const uint32_t tick = ticks;
    const bool has_ticked = worked_at != tick;
    board_feed_watchdog();
    worked_at = tick;
    if (live_has_frame()) edge_device_run(device, &live_queue);
    if (pressed) {
        pressed = false;
        edge_device_press(device);
    }
    if (has_ticked) carer_on_tick(device);
    if (has_ticked || has_more_to_serve || has_byte) {
        has_byte = false;
        has_more_to_serve = edge_device_serve(device);
    }
    if (tick - checked_at >= TICKS_A_SECOND) {
        checked_at = tick;
        battery_each_second();
        look_after_front_end();
    }
    is_watching = edge_device_is_watching(device);
}
