/* A board, a front end and a radio for the host, under the wearable's own application. */
#include <setjmp.h>
#include <string.h>

#include "app.h"
#include "carer.h"
#include "front_end.h"
#include "memory_map.h"
#include "quick_board.h"
#include "radio.h"
#include "seizure_edge/device/device.h"

enum { RATE_HZ = 250, BURST = 25, STATE_SLOT = 0x4000, TIME_HZ = 1 << 23, POWER_FAILED = -2 };

/* The state's slots come first. radio.ld puts its own at the end. */
_Alignas(4096) uint8_t quick_flash[QUICK_FLASH_BYTES];
quick_world_t *quick_world;

const char board_name[] = "quick";
const uint32_t board_cpu_hz = 64000000;
const front_end_facts_t front_end_facts = {.held_samples = 32, .first_sample_periods = BURST};

static jmp_buf power_failed;
static double next_tick_s; /* which wanders as in nrf52840_sleep.c */
static unsigned tick;
static int64_t next_sample; /* 0 while the front end is stopped */
static bool button_was_down;

memory_t board_memory(void) {
    return (memory_t){{quick_flash, 0},
                      {quick_flash, quick_world->flash_bytes ? 0 : STATE_SLOT},
                      (uint8_t *)quick_world->ram,
                      sizeof quick_world->ram,
                      0};
}

uint32_t board_stack_used(void) { return 0; }
uint32_t board_cycles(void) { return 0; }
uint32_t board_time(void) { return (uint32_t)(uint64_t)(quick_world->now_s * TIME_HZ); }
uint32_t board_time_hz(void) { return TIME_HZ; }
void board_pin(pin_t pin, bool high) { (void)pin, (void)high; }
void board_uart_write(uint8_t byte) { quick_world->on_serial(byte); }

battery_reading_t board_battery(void) {
    return (battery_reading_t){quick_world->battery_mv, 3000, 2500, 2100};
}

static void spend_write(void) {
    if (quick_world->writes_left-- == 0) longjmp(power_failed, 1);
}

void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    memset((uint8_t *)start, 0xFF, bytes / 2);
    spend_write();
    memset((uint8_t *)start, 0xFF, bytes);
}

void board_flash_write(const uint8_t *address, uint32_t word) {
    *(uint32_t *)address &= word | 0xFFFF0000;
    spend_write();
    *(uint32_t *)address &= word;
}

static int with_power(int status) {
    if (status == POWER_FAILED) longjmp(power_failed, 1);
    return status;
}

static int write_units(void *context, uint32_t offset, const void *data, uint32_t bytes) {
    return with_power(quick_world->write(context, offset, data, bytes));
}

static int erase_pages(void *context, uint32_t offset, uint32_t bytes) {
    return with_power(quick_world->erase(context, offset, bytes));
}

const edge_flash_t *board_partition(void) {
    static edge_flash_t flash;
    flash = (edge_flash_t){.read = quick_world->read,
                           .write = write_units,
                           .erase = erase_pages,
                           .bytes = quick_world->flash_bytes,
                           .page_bytes = quick_world->page_bytes,
                           .write_bytes = quick_world->write_bytes,
                           .mapped = quick_world->mapped};
    return flash.bytes ? &flash : NULL;
}

bool board_erase_is_slow(void) { return quick_world->erase_is_slow; }

void front_end_init(void) {}
void front_end_stop(void) { next_sample = 0; }

unsigned front_end_probe(void) {
    front_end_stop();
    return !quick_world->front_end_is_dead && !quick_world->bus_is_stuck;
}

front_end_status_t front_end_start(uint32_t rate_hz, uint32_t picovolts, front_end_input_t from) {
    (void)rate_hz, (void)picovolts, (void)from;
    if (!front_end_probe()) return FRONT_END_ABSENT;
    next_sample = (int64_t)(quick_world->now_s * RATE_HZ) + 1;
    return FRONT_END_READY;
}

bool front_end_read(void (*on_sample)(int32_t sample)) {
    if (quick_world->bus_is_stuck) return false;
    for (int64_t at = next_sample - BURST; at < next_sample; at++) {
        on_sample(quick_world->lead_is_off ? EDGE_SAMPLE_LEAD_OFF : quick_world->counts[at]);
    }
    return true;
}

void radio_address(uint8_t address[ADDRESS_BYTES]) { memset(address, 0xC5, ADDRESS_BYTES); }
void radio_advertise(const uint8_t *pdu) { quick_world->on_packet(pdu); }

bool radio_encrypt(const uint8_t key[BLOCK_BYTES], uint8_t block[BLOCK_BYTES]) {
    (void)key;
    quick_world->encrypt(block);
    return true;
}

static void work(void) {
    while (app_has_work()) app_work();
}

bool quick_start(int reset) {
    if (setjmp(power_failed)) return false;
    next_tick_s = quick_world->now_s + 0.25;
    app_init((reset_t)reset);
    return true;
}

bool quick_run_until(double end_s) {
    if (setjmp(power_failed)) return false;
    if (quick_world->front_end_is_dead) front_end_stop();
    if (quick_world->button_is_down && !button_was_down) app_on_button();
    button_was_down = quick_world->button_is_down;
    for (;; work()) {
        const double burst_s = next_sample ? (double)(next_sample + BURST) / RATE_HZ : end_s + 1;
        if (burst_s > end_s && next_tick_s > end_s) break;
        if (burst_s < next_tick_s) {
            quick_world->now_s = burst_s;
            next_sample += BURST;
            app_on_data_ready();
        } else {
            quick_world->now_s = next_tick_s;
            if (tick++ % 4 == 0) quick_world->chance = quick_world->chance * 22695477 + 1;
            next_tick_s += 0.219 + 0.062 * quick_world->chance / UINT32_MAX;
            app_on_tick();
        }
    }
    quick_world->now_s = end_s;
    return true;
}

bool quick_receive(uint8_t byte) {
    if (setjmp(power_failed)) return false;
    app_on_byte(byte);
    work();
    return true;
}

const uint32_t *quick_done(void) { return &((const edge_device_t *)quick_world->ram)->watch.done; }
