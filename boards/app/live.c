#include "live.h"

#include "engine.h"
#include "link.h"

enum { QUEUE = 512, ENDS_FRAME = 0x80, FRAMES_AN_HOUR = 7200 };

live_t live;

/* `queued` is written by interrupts and live.done by the main loop. Samples that have been run stay
 * until they are overwritten, for the host to read. */
static int32_t samples[QUEUE];
static uint8_t flags[QUEUE];
static volatile uint32_t queued, owed, quiet_samples;
static uint32_t due_cycles, period_cycles, frames_unsaved;

static bool enqueue(int32_t sample) {
    if (queued - live.done == QUEUE) return false;
    *(volatile int32_t *)&samples[queued % QUEUE] = sample;
    queued++;
    return true;
}

/* Each lost sample still takes its place in time, so that frames stay half a second long. */
static void make_up_for_losses(void) {
    while ((int32_t)(board_cycles() - due_cycles) > (int32_t)(period_cycles * 3 / 4)) {
        due_cycles += period_cycles;
        live.lost++;
        owed++;
        quiet_samples++;
    }
    while (owed > 0 && enqueue(NO_SAMPLE)) owed--;
}

void app_on_tick(void) {
    if (live.on) {
        make_up_for_losses();
    } else { /* a replay watches nobody, even one whose host has gone */
        board_pin(PIN_SIGNAL, false);
    }
}

void app_on_data_ready(void) {
    int32_t sample;
    if (!live.on) return;
    make_up_for_losses();
    due_cycles = board_cycles() + period_cycles;
    ads_reading_t reading = ads_read(&sample);
    quiet_samples = reading == ADS_GARBLED ? quiet_samples + 1 : 0;
    bool full = owed > 0 || !enqueue(reading == ADS_SAMPLE ? sample : NO_SAMPLE);
    owed += full;
    live.lost += full || reading == ADS_GARBLED;
}

static void start_front_end(void) {
    live.on = false;
    live.front_end = ads_start(engine.info.rate_hz, engine.info.picovolts_per_count);
    quiet_samples = 0;
}

void live_start(void) {
    live.on = false;
    engine_open();
    start_front_end();
    live.lost = owed = frames_unsaved = 0;
    live.done = queued = NEAR_WRAP;
    if (live.front_end != ADS_READY) return;
    engine_restore();
    period_cycles = board_cpu_hz / engine.info.rate_hz;
    due_cycles = board_cycles() + 5 * period_cycles; /* its filter takes four samples to settle */
    live.on = true;
}

void live_stop(void) {
    if (!live.on) return;
    live.on = false;
    ads_stop();
    if (frames_unsaved > 0) engine_save();
}

bool live_has_work(void) { return live.on && queued - live.done >= engine.info.rate_hz / 2; }

void live_work(void) {
    if (!live_has_work()) return;
    const edge_frame_t *frame = NULL;
    while (!frame) {
        uint32_t at = live.done % QUEUE;
        uint32_t used = (uint32_t)engine_push(&samples[at], QUEUE - at);
        frame = edge_frame(engine.edge);
        for (uint32_t i = 0; i < used; i++) flags[at + i] = 0;
        if (frame) flags[at + used - 1] = frame->flags | ENDS_FRAME;
        live.done += used;
    }
    /* Not during a warning, which would otherwise come back at the next power-up. */
    if (++frames_unsaved >= FRAMES_AN_HOUR && !(frame->flags & EDGE_WARNING)) {
        frames_unsaved = 0;
        engine_save();
    }
    if (quiet_samples > 5 * engine.info.rate_hz) { /* it may have lost power, and its settings */
        start_front_end();
        live.on = true;
    }
}

uint8_t *live_read(uint32_t wanted, uint32_t most, uint8_t *out) {
    /* The margin is for samples that arrive while these are copied. */
    uint32_t behind = live.done - wanted, waiting = queued - live.done + 8;
    if (behind > QUEUE || behind + waiting > QUEUE) wanted = live.done;
    out = put32(out, wanted);
    for (; wanted != live.done && most > 0; wanted++, most--) {
        uint32_t sample = (uint32_t)samples[wanted % QUEUE] & 0xFFFFFF;
        out = put32(out, sample | (uint32_t)flags[wanted % QUEUE] << 24);
    }
    return out;
}
