#include "live.h"

#include "engine.h"
#include "instance.h"
#include "link.h"

enum { QUEUE = 512, FRAMES_AN_HOUR = 7200 };
enum { ENDS_FRAME = 0x80, CAUSE_SHIFT = 1, CAUSE_BITS = 7 << CAUSE_SHIFT }; /* in a mark */

live_t live;

/* `queued` is written by interrupts and live.done by the main loop. Samples that have been run stay
 * until they are overwritten, for the host to read. */
static int32_t samples[QUEUE];
static uint8_t marks[QUEUE];
static volatile uint32_t queued, owed, quiet_samples;
static uint32_t due_cycles, period_cycles, frames_unsaved;
static volatile bool streaming; /* otherwise the SPI belongs to the main loop */
static bool calm;

static bool enqueue(int32_t sample) {
    if (queued - live.done == QUEUE) return false;
    *(volatile int32_t *)&samples[queued % QUEUE] = sample;
    queued++;
    return true;
}

/* Each lost sample still takes its place in time, so that frames stay half a second long. */
static void make_up_for_losses(void) {
    const uint32_t now_cycles = board_cycles();
    while ((int32_t)(now_cycles - due_cycles) > (int32_t)(period_cycles * 3 / 4)) {
        due_cycles += period_cycles;
        live.lost++;
        owed++;
        quiet_samples++;
    }
    while (owed > 0 && enqueue(EDGE_SAMPLE_MISSING)) owed--;
}

void live_on_tick(void) {
    if (live.on) make_up_for_losses();
}

void app_on_data_ready(void) {
    int32_t sample;
    if (!streaming) return;
    make_up_for_losses();
    due_cycles = board_cycles() + period_cycles;
    const ads_reading_t reading = ads_read(&sample);
    if (reading == ADS_LEAD_OFF) sample = EDGE_SAMPLE_LEAD_OFF;
    if (reading == ADS_GARBLED) sample = EDGE_SAMPLE_MISSING;
    quiet_samples = reading == ADS_GARBLED ? quiet_samples + 1 : 0;
    const bool full = owed > 0 || !enqueue(sample);
    if (full) owed++;
    if (full || reading == ADS_GARBLED) live.lost++;
}

static ads_status_t start_front_end(void) {
    streaming = false;
    return ads_start(engine.info.rate_hz, engine.info.picovolts_per_count, live.input);
}

void live_start(ads_input_t input) {
    live.on = streaming = false;
    live.input = input;
    engine_open();
    if (input == ADS_ELECTRODES && ads_probe()) engine_restore();
    live.lost = owed = quiet_samples = frames_unsaved = 0;
    live.done = queued = NEAR_WRAP;
    calm = true;
    live.front_end = start_front_end();
    if (live.front_end != ADS_READY) return;
    period_cycles = board_cpu_hz / engine.info.rate_hz;
    due_cycles = board_cycles() + 5 * period_cycles; /* its filter takes four samples to settle */
    live.on = streaming = true;
}

void live_stop(void) {
    if (!live.on) return;
    live.on = streaming = false;
    ads_stop();
    if (frames_unsaved > 0) engine_save();
}

int live_save(void) {
    if (!live.on || calm) return engine_save();
    frames_unsaved = FRAMES_AN_HOUR;
    return 0;
}

void live_revive(void) {
    if (!live.on || quiet_samples < engine.info.rate_hz) return;
    live.front_end = start_front_end();
    if (live.front_end != ADS_READY) return;
    quiet_samples = 0;
    streaming = true;
}

bool live_has_work(void) { return live.on && queued - live.done >= (engine.info.rate_hz + 1) / 2; }

static const edge_frame_t *run_frame(void) {
    const edge_frame_t *frame = NULL;
    while (!frame) {
        const uint32_t at = live.done % QUEUE;
        const uint32_t used = (uint32_t)engine_push(&samples[at], QUEUE - at);
        frame = edge_frame(engine.edge);
        for (uint32_t i = 0; i < used; i++) marks[at + i] = 0;
        if (frame) {
            const unsigned cause = (unsigned)edge_frame_cause(frame) << CAUSE_SHIFT;
            marks[at + used - 1] = (uint8_t)(ENDS_FRAME | frame->flags | cause);
        }
        live.done += used;
    }
    return frame;
}

void live_work(void) {
    if (!live_has_work()) return;
    if (live.input != ADS_ELECTRODES) {
        while (live.done != queued) marks[live.done++ % QUEUE] = 0;
        return;
    }
    const edge_frame_t *frame = run_frame();
    const bool unusual = (frame->flags & EDGE_GATE_OPEN) && !engine.edge->model->always_open;
    calm = !unusual && frame->level == 0 && !(frame->flags & EDGE_WARNING);
    if (++frames_unsaved >= FRAMES_AN_HOUR && calm) {
        frames_unsaved = 0;
        engine_save();
    }
}

static uint32_t on_the_link(int32_t sample) {
    if (sample == NO_SAMPLE) sample++; /* still at the rail, and no longer like a lost one */
    return (uint32_t)(sample <= EDGE_SAMPLE_LEAD_OFF ? NO_SAMPLE : sample) & 0xFFFFFF;
}

uint8_t *live_read(uint32_t wanted, uint32_t most, bool with_causes, uint8_t *out) {
    /* The margin is for samples that arrive while these are copied. */
    uint32_t behind = live.done - wanted, waiting = queued - live.done + 8;
    if (behind > QUEUE || behind + waiting > QUEUE) wanted = live.done;
    out = put32(out, wanted);
    for (; wanted != live.done && most > 0; wanted++, most--) {
        uint32_t mark = marks[wanted % QUEUE];
        if ((mark & EDGE_NO_SIGNAL) && !with_causes) mark &= ~(uint32_t)CAUSE_BITS;
        out = put32(out, on_the_link(samples[wanted % QUEUE]) | mark << 24);
    }
    return out;
}
