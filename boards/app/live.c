#include "live.h"

enum { QUEUE = 512 };

static volatile bool on;
static volatile bool streaming; /* otherwise the SPI belongs to the main loop */
static front_end_input_t input;
static front_end_status_t status;
static edge_info_t model;
static unsigned tested_id;

/* Written by interrupts. */
edge_queue_t live_queue;
static int32_t waiting[QUEUE];
static volatile uint32_t quiet_samples;
static uint32_t due, period; /* by board_time: when the first sample that is not queued is made */

static void enqueue(int32_t sample) {
    edge_queue_put(&live_queue, sample);
    quiet_samples = sample == EDGE_SAMPLE_MISSING ? quiet_samples + 1 : 0;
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

void live_init(void) { on = streaming = false; }

static bool set_up(void) {
    status = front_end_start(model.rate_hz, model.picovolts_per_count, input);
    if (status == FRONT_END_READY) quiet_samples = 0;
    return status == FRONT_END_READY;
}

static void start(const edge_info_t *info, unsigned test_input) {
    model = *info;
    input = (front_end_input_t)test_input;
    if (input != INPUT_ELECTRODES) tested_id = front_end_probe();
    edge_queue_init(&live_queue, waiting, QUEUE);
    if (!set_up()) return;
    period = board_time_hz() / model.rate_hz;
    due = board_time() + front_end_facts.first_sample_periods * period;
    on = streaming = true;
}

static void stop(void) {
    on = streaming = false;
    front_end_stop();
}

static int last_status(void) { return (int)status; }
static bool is_there(void) { return front_end_probe() != 0; }

const edge_front_end_t live_front_end = {start, stop, last_status, is_there};

unsigned live_tested_id(void) { return tested_id; }

bool live_has_frame(void) { return on && 2 * (live_queue.put - live_queue.taken) >= model.rate_hz; }

/* A model that does not suit the front end would fail again in the same way. */
bool live_may_start(void) {
    return !on && status != FRONT_END_OTHER_RATE && status != FRONT_END_OTHER_SCALE && is_there();
}

void live_revive(void) {
    if (quiet_samples < model.rate_hz) return;
    streaming = false;
    streaming = set_up();
}
