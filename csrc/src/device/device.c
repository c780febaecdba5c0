/* The watch: starting and stopping it, and giving each service its turn at a frame. */
#include "device.h"

#include "../queue.h"
#include "bytes.h"

enum { BREAK_S = 10 };                 /* a reset that takes longer is a break */
enum { LONGEST_HEARD_STEP_MS = 2000 }; /* more, between two calls, is a jump of the clock */

void edge_device_follow_clock(edge_device_t *device) {
    const uint32_t now_ms = device->platform->now_ms(), step_ms = now_ms - device->clock_ms;
    const uint32_t passed_ms = step_ms > INT32_MAX ? 0 : step_ms;
    device->clock_ms = now_ms;
    if (device->is_paused) device->host_silent_ms += smaller(passed_ms, LONGEST_HEARD_STEP_MS);
    edge_log_follow(&device->log, passed_ms, device->watch.condition);
}

static void follow_condition(edge_device_t *device) {
    device->flash.erase_loses_samples =
        device->platform->erase_is_slow && device->watch.condition != CONDITION_NO_SIGNAL;
}

static void set_activity(edge_device_t *device, activity_t activity) {
    device->activity = activity;
    device->watch.condition = device->watch.sight =
        activity == WATCHING ? CONDITION_STARTING : CONDITION_NO_SIGNAL;
    follow_condition(device);
}

bool edge_device_erase_ahead(edge_device_t *device) {
    if (!device->platform->erase_is_slow || device->flash.erase_loses_samples) return false;
    return edge_journal_erase_ahead(&device->advertiser.counter.journal) ||
           edge_carry_erase_ahead(&device->log.carry, &device->log.journal) ||
           edge_journal_erase_ahead(&device->checkpoints.journal) ||
           (device->recorder && device->recording->erase_ahead(&device->recorder->store));
}

static void show(const edge_device_t *device, const edge_frame_t *frame) {
    if (device->platform->on_frame) device->platform->on_frame(frame);
}

edge_status_t edge_device_open_afresh(edge_device_t *device) {
    const edge_status_t status = edge_slots_open(&device->models, &device->running);
    device->has_no_model = status != EDGE_OK;
    if (status == EDGE_OK) edge_checkpoints_restart(&device->checkpoints);
    show(device, NULL);
    return status;
}

/* For a model that has just been opened. */
static bool start_front_end(edge_device_t *device, unsigned test_input) {
    const edge_front_end_t *front_end = device->platform->front_end;
    while (edge_device_erase_ahead(device)) continue;
    device->watch.lost = 0;
    device->watch.done = NEAR_WRAP;
    if (front_end) front_end->start(&device->running.info, test_input);
    return !front_end || front_end->status() == 0;
}

void edge_device_begin_watch(edge_device_t *device) {
    set_activity(device, NOT_SAMPLING);
    if (!start_front_end(device, 0)) return;
    edge_checkpoints_go_on(&device->checkpoints);
    set_activity(device, WATCHING);
    if (device->recorder) device->recording->begin(device->recorder, &device->running);
}

static void stop_sampling(edge_device_t *device) {
    const activity_t was = device->activity;
    set_activity(device, NOT_SAMPLING);
    if (was != NOT_SAMPLING && device->platform->front_end) device->platform->front_end->stop();
    if (was == WATCHING) edge_checkpoints_follow_step(&device->checkpoints);
    if (was == WATCHING && device->recorder) device->recording->finish(device->recorder);
    if (!device->has_no_model) edge_checkpoints_begin_break(&device->checkpoints);
}

edge_status_t edge_device_pause(edge_device_t *device) {
    device->is_paused = true;
    stop_sampling(device);
    return edge_device_open_afresh(device);
}

void edge_device_test_front_end(edge_device_t *device, unsigned input) {
    if (edge_device_pause(device) == EDGE_OK && start_front_end(device, input))
        set_activity(device, TESTING);
}

void edge_device_end_pause(edge_device_t *device) {
    device->is_paused = false;
    stop_sampling(device);
    if (edge_device_open_afresh(device) == EDGE_OK && !device->is_stopped)
        edge_device_begin_watch(device);
}

void edge_device_stop(edge_device_t *device) {
    device->is_stopped = true;
    if (device->is_paused) return;
    stop_sampling(device);
    edge_device_follow_clock(device);
}

void edge_device_shut_down(edge_device_t *device) {
    edge_device_follow_clock(device);
    edge_log_shutdown(&device->log);
    edge_device_stop(device);
}

void edge_device_watch(edge_device_t *device) {
    device->is_stopped = false;
    if (device->is_paused || device->activity == WATCHING) return;
    edge_device_follow_clock(device);
    if (device->log.now_s > BREAK_S) stop_sampling(device);
    if (edge_device_open_afresh(device) == EDGE_OK) edge_device_begin_watch(device);
}

/* A warning is in the log before the caller hears of it, since a buzzer may brown the chip out. */
static void after_frame(edge_device_t *device, const edge_frame_t *frame) {
    const edge_t *edge = device->running.edge;
    device->frames_unserved++;
    edge_watch_keep_frame(&device->watch, edge, frame);
    follow_condition(device);
    edge_checkpoints_after_frame(&device->checkpoints, frame);
    edge_device_follow_clock(device);
    edge_log_after_frame(&device->log, device->watch.sight, edge_muscle_warns(edge));
    show(device, frame);
    if (device->recorder) device->recording->keep_frame(device->recorder, frame);
}

const edge_frame_t *edge_device_run(edge_device_t *device, edge_queue_t *queue) {
    const int32_t *samples;
    for (size_t count; (count = edge_queue_peek(queue, &samples)) > 0;) {
        if (device->activity != NOT_SAMPLING) {
            count = edge_push(device->running.edge, samples, count);
            edge_watch_keep_samples(&device->watch, samples, count);
        }
        const bool is_watched = device->activity == WATCHING;
        if (is_watched && device->recorder)
            device->recording->keep_samples(device->recorder, samples, count);
        edge_queue_drop(queue, count);
        const edge_frame_t *frame = is_watched ? edge_frame(device->running.edge) : NULL;
        if (frame) {
            after_frame(device, frame);
            return frame;
        }
    }
    return NULL;
}

bool edge_device_is_watching(const edge_device_t *device) { return device->activity == WATCHING; }

edge_t *edge_device_instance(edge_device_t *device) { return device->running.edge; }

uint32_t edge_device_faults(const edge_device_t *device) {
    uint32_t faults = 0;
    if (device->models.has_failed) faults |= EDGE_FAULT_MODEL_SLOTS;
    if (device->checkpoints.journal.has_failed) faults |= EDGE_FAULT_STATE;
    if (device->log.journal.has_failed) faults |= EDGE_FAULT_LOG;
    if (device->advertiser.counter.journal.has_failed) faults |= EDGE_FAULT_COUNTERS;
    if (device->recorder && device->recorder->store.has_failed) faults |= EDGE_FAULT_CLIPS;
    if (device->advertiser.has_failed) faults |= EDGE_FAULT_RADIO;
    if (device->has_no_model) faults |= EDGE_FAULT_NO_MODEL;
    if (device->recorder && !lookback_fits(&device->running, device->recorder->room))
        faults |= EDGE_FAULT_RECORDER_OFF;
    return faults;
}

void edge_device_press(edge_device_t *device) {
    edge_device_follow_clock(device);
    if (edge_log_press(&device->log) && device->activity == WATCHING && device->recorder)
        device->recording->press(device->recorder);
}

bool edge_device_advertise(edge_device_t *device, unsigned battery_percent, bool battery_is_low,
                           uint8_t data[EDGE_ADVERTISEMENT_BYTES]) {
    const bulletin_t news = {.battery_percent = (uint8_t)smaller(battery_percent, 100),
                             .warnings = device->log.warnings,
                             .battery_low = battery_is_low};
    return device->platform->radio &&
           edge_advertiser_tick(&device->advertiser, &device->watch, news, data);
}

void edge_device_mark_classifier(edge_device_t *device, bool running) {
    if (!device->platform->cycles) return;
    device->classifier_cycles =
        device->platform->cycles() - (running ? 0 : device->classifier_cycles);
}

bool edge_device_read_log(edge_device_t *device, uint32_t after, edge_log_entry_t *entry) {
    return edge_log_read(&device->log, after, entry);
}

edge_status_t edge_device_set_clock(edge_device_t *device, uint32_t unix_time) {
    if (!log_is_kept(&device->log)) return EDGE_ERROR_UNSUPPORTED;
    edge_device_follow_clock(device);
    return edge_log_set_clock(&device->log, unix_time) ? EDGE_OK : EDGE_ERROR_FLASH;
}

edge_status_t edge_device_begin_upload(edge_device_t *device, uint32_t model_bytes) {
    if (model_bytes == 0 || model_bytes > edge_slots_most_bytes(&device->models))
        return EDGE_ERROR_MEMORY;
    if (device->recorder)
        device->recording->give_way(device->recorder,
                                    edge_slots_needed(&device->models, model_bytes));
    return edge_slots_begin(&device->models, model_bytes);
}

edge_status_t edge_device_upload(edge_device_t *device, uint32_t offset, const void *data,
                                 uint32_t bytes) {
    return edge_slots_write(&device->models, offset, data, bytes);
}

edge_status_t edge_device_finish_upload(edge_device_t *device) {
    const edge_status_t status = edge_slots_finish(&device->models, &device->running);
    if (status == EDGE_OK) edge_device_end_pause(device);
    return status;
}
