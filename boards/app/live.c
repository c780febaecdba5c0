#include "live.h"

#include "bytes.h"
#include "engine.h"
#include "link.h"

enum { QUEUE = 512, KEPT = 512, CALM_FRAMES = 20 };
enum { ENDS_FRAME = 0x80, CAUSE_SHIFT = 1, CAUSE_BITS = 7 << CAUSE_SHIFT }; /* in a mark */
enum {
    SUSPECT = 1,
    LEARNING = 2,
    MUSCLE = 4
}; /* in the mark before, since that one has no bit to spare */

static volatile bool on;
static volatile bool streaming; /* otherwise the SPI belongs to the main loop */
static front_end_input_t input;
static front_end_status_t front_end;

/* Written by interrupts. Samples are numbered from NEAR_WRAP, which QUEUE divides. */
static int32_t waiting[QUEUE];
static edge_queue_t queue;
static volatile uint32_t queued, lost, quiet_samples;
static uint32_t due, period; /* by board_time: when the first sample that is not queued is made */

/* Samples that have been run, as the link has them: 24 bits and a mark. */
static uint32_t kept[KEPT], done;
static uint32_t frames, frames_unsaved, frames_since_outlier;
static bool calm, save_is_wanted;
static condition_t condition, sight;
static const edge_frame_t *unshown;

bool live_is_on(void) { return on; }
front_end_status_t live_front_end(void) { return front_end; }
uint32_t live_lost(void) { return lost; }
condition_t live_condition(void) { return on ? condition : CONDITION_NO_SIGNAL; }
bool live_muscle_warns(void) { return on && edge_muscle_warns(engine.edge); }
condition_t live_sight(void) { return on ? sight : CONDITION_NO_SIGNAL; }

static void enqueue(int32_t sample) {
    const uint32_t overruns = queue.overruns;
    const bool missing = sample == EDGE_SAMPLE_MISSING;
    edge_queue_put(&queue, sample);
    queued++;
    if (missing || queue.overruns != overruns) lost++;
    quiet_samples = missing ? quiet_samples + 1 : 0;
}

/* Each lost sample still takes its place in time, so that frames stay half a second long. So many
 * of the latest may still be in the front end. */
static void make_up_for_losses(uint32_t waiting_samples) {
    const uint32_t now = board_time(), patience = waiting_samples * period + period * 3 / 4;
    while ((int32_t)(now - due) > (int32_t)patience) {
        due += period;
        enqueue(EDGE_SAMPLE_MISSING);
    }
}

void live_on_tick(void) {
    if (on) make_up_for_losses(front_end_facts.held_samples - 1);
}

void live_on_data_ready(void) {
    if (!streaming) return;
    make_up_for_losses(front_end_facts.held_samples - 1);
    const uint32_t next_due = board_time() + period;
    if (front_end_read(enqueue)) {
        due = next_due;
    } else {
        make_up_for_losses(0);
    }
}

static front_end_status_t start_front_end(void) {
    streaming = false;
    return front_end_start(engine.info.rate_hz, engine.info.picovolts_per_count, input);
}

void live_start(front_end_input_t wanted) {
    on = streaming = false;
    input = wanted;
    engine_open();
    if (input == INPUT_ELECTRODES && front_end_probe()) engine_go_on();
    edge_queue_init(&queue, waiting, QUEUE);
    lost = quiet_samples = frames = frames_unsaved = 0;
    frames_since_outlier = CALM_FRAMES;
    done = queued = NEAR_WRAP;
    calm = true;
    save_is_wanted = false;
    condition = sight = input == INPUT_ELECTRODES ? CONDITION_STARTING : CONDITION_NO_SIGNAL;
    engine_prepare_to_save();
    front_end = start_front_end();
    if (front_end != FRONT_END_READY) return;
    period = board_time_hz() / engine.info.rate_hz;
    due = board_time() + front_end_facts.first_sample_periods * period;
    on = streaming = true;
}

void live_stop(void) {
    engine_begin_break();
    if (!on) return;
    on = streaming = false;
    front_end_stop();
    if (frames_unsaved > 0) engine_save();
}

int live_save(void) {
    if (!on || calm) return engine_save();
    save_is_wanted = true;
    return 0;
}

void live_revive(void) {
    if (!on || quiet_samples < engine.info.rate_hz) return;
    front_end = start_front_end();
    if (front_end != FRONT_END_READY) return;
    quiet_samples = 0;
    streaming = true;
}

/* At an odd rate, the second frame of each second has one sample more. */
static uint32_t frame_length(void) { return (engine.info.rate_hz + frames % 2) / 2; }

bool live_has_work(void) { return on && queued - done >= frame_length(); }

static uint32_t on_the_link(int32_t sample) {
    if (sample == NO_SAMPLE) sample++; /* still at the rail, and no longer like a lost one */
    return (uint32_t)(sample <= EDGE_SAMPLE_LEAD_OFF ? NO_SAMPLE : sample) & 0xFFFFFF;
}

static void mark(const edge_frame_t *frame) {
    const uint32_t cause = (uint32_t)edge_frame_cause(frame) << CAUSE_SHIFT;
    const uint32_t flags = cause ? frame->flags & ~(uint32_t)CAUSE_BITS : frame->flags;
    kept[(done - 1) % KEPT] |= (ENDS_FRAME | flags | cause) << 24;
    if (edge_muscle_warns(engine.edge)) kept[(done - 2) % KEPT] |= MUSCLE << 24;
    if (frame->flags & EDGE_SUSPECT) kept[(done - 2) % KEPT] |= SUSPECT << 24;
    if (edge_is_learning(engine.edge)) kept[(done - 2) % KEPT] |= LEARNING << 24;
}

/* A gate may be always open, so it counts only while there is an outlier to hold it open. */
static bool is_calm(const edge_frame_t *frame) {
    frames_since_outlier = frame->flags & EDGE_OUTLIER ? 0 : frames_since_outlier + 1;
    const bool unusual = (frame->flags & EDGE_GATE_OPEN) && frames_since_outlier < CALM_FRAMES;
    return !unusual && frame->level == 0 && !(frame->flags & (EDGE_WARNING | EDGE_SUSPECT));
}

static condition_t sight_of(const edge_frame_t *frame) {
    if (frame->flags & EDGE_NO_SIGNAL) return CONDITION_NO_SIGNAL;
    return edge_is_learning(engine.edge) ? CONDITION_STARTING : CONDITION_WATCHING;
}

static condition_t condition_of(const edge_frame_t *frame) {
    if (frame->flags & EDGE_WARNING) return CONDITION_WARNING;
    return frame->flags & EDGE_SUSPECT ? CONDITION_SUSPECT : sight_of(frame);
}

/* A save that would lose samples waits until there is no signal to lose. */
static bool save_is_due(void) {
    if (frames_unsaved < engine.frames_between_saves) return false;
    return condition == CONDITION_NO_SIGNAL || !engine_save_would_stall();
}

void live_work(void) {
    if (!live_has_work()) return;
    for (uint32_t left = frame_length(); left > 0; left--, done++) {
        kept[done % KEPT] = on_the_link(((volatile int32_t *)waiting)[done % QUEUE]);
    }
    frames++;
    const edge_frame_t *frame = edge_queue_run(&queue, engine.edge);
    if (input != INPUT_ELECTRODES) return;
    unshown = frame;
    mark(frame);
    calm = is_calm(frame);
    condition = condition_of(frame);
    sight = sight_of(frame);
    engine_after_frame();
    frames_unsaved++;
    if (calm && (save_is_wanted || save_is_due())) {
        frames_unsaved = 0;
        save_is_wanted = false;
        engine_save();
    }
}

void live_show(void) {
    if (unshown) engine_show(unshown);
    unshown = NULL;
}

uint8_t *live_read(uint32_t wanted, uint32_t most, live_detail_t detail, uint8_t *out) {
    if (done - wanted > KEPT) wanted = done;
    out = put32(out, wanted);
    for (; wanted != done && most > 0; wanted++, most--) {
        uint32_t word = kept[wanted % KEPT];
        const bool ends_frame = word >> 24 & ENDS_FRAME;
        if (!ends_frame && detail < WITH_SUSPECTS) word &= 0xFFFFFF;
        if (ends_frame && (word >> 24 & EDGE_NO_SIGNAL) && detail < WITH_CAUSES) {
            word &= ~((uint32_t)CAUSE_BITS << 24);
        }
        out = put32(out, word);
    }
    return out;
}
