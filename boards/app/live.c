#include "live.h"

enum { QUEUE = 512 };

static volatile bool on;
static volatile bool streaming; /* otherwise the SPI belongs to the main loop */
static front_end_input_t input, next_input;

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

void live_choose(front_end_input_t wanted) { next_input = wanted; }

int live_start(const edge_info_t *info) {
    input = next_input;
    next_input = INPUT_ELECTRODES;
    edge_queue_init(&live_queue, waiting, QUEUE);
    quiet_samples = 0;
    const front_end_status_t status =
        front_end_start(info->rate_hz, info->picovolts_per_count, input);
    if (status != FRONT_END_READY) return (int)status;
    period = board_time_hz() / info->rate_hz;
    due = board_time() + front_end_facts.first_sample_periods * period;
    on = streaming = true;
    return FRONT_END_READY;
}

void live_stop(void) {
    on = streaming = false;
    front_end_stop();
}

void live_revive(const edge_info_t *info, int *status) {
    if (quiet_samples < info->rate_hz) return;
    streaming = false;
    *status = (int)front_end_start(info->rate_hz, info->picovolts_per_count, input);
    if (*status != FRONT_END_READY) return;
    quiet_samples = 0;
    streaming = true;
}
