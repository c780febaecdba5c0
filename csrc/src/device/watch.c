/* Watching: the front end's samples go through the model, and the last two seconds are kept for the
 * host, each as 24 bits and a mark. */
#include "../queue.h"
#include "device.h"

enum { ENDS_FRAME = 0x80, CAUSE_SHIFT = 1, CAUSE_BITS = 7 << CAUSE_SHIFT }; /* in a mark */
enum { SUSPECT = 1, LEARNING = 2, MUSCLE = 4 }; /* in the mark before, since that one is full */
enum { FLAGS_ALONE, WITH_CAUSES, WITH_SUSPECTS, WHOLE_FRAMES }; /* what a host can read */

edge_status_t edge_watch_start(edge_device_t *device, bool is_test) {
    const firmware_t *firmware = device->firmware;
    watch_t *watch = &device->watch;
    const edge_status_t status = edge_engine_open(device);
    if (status != EDGE_OK) return status;
    if (!is_test && (!firmware || firmware->is_there())) edge_saving_go_on(device);
    edge_saving_start(device);
    watch->lost = 0;
    watch->done = NEAR_WRAP;
    watch->is_test = is_test;
    watch->front_end = firmware ? firmware->start(&device->engine.info) : 0;
    watch->on = watch->front_end == 0;
    if (watch->on && !is_test) {
        watch->condition = watch->sight = CONDITION_STARTING;
        edge_device_tell(device, WATCHING, NULL, 0);
    }
    return EDGE_OK;
}

void edge_watch_stop(edge_device_t *device) {
    watch_t *watch = &device->watch;
    edge_saving_begin_break(device);
    if (!watch->on) return;
    watch->on = false;
    watch->condition = watch->sight = CONDITION_NO_SIGNAL;
    if (device->firmware) device->firmware->stop();
    edge_device_tell(device, STOPPING, NULL, 0);
    if (device->saving.frames_unsaved > 0) edge_saving_save(device);
}

void edge_watch_again(edge_device_t *device) {
    device->paused = false;
    edge_watch_stop(device);
    edge_watch_start(device, false);
}

static void keep(watch_t *watch, const int32_t *samples, size_t count) {
    uint32_t done = watch->done;
    for (const int32_t *end = samples + count; samples != end; samples++) {
        int32_t sample = *samples;
        if (EDGE_RARELY(sample <= NO_SAMPLE)) {
            watch->lost += sample == EDGE_SAMPLE_MISSING;
            sample = sample <= EDGE_SAMPLE_LEAD_OFF ? NO_SAMPLE : NO_SAMPLE + 1; /* still railed */
        }
        watch->kept[done++ % KEPT] = (uint32_t)sample & 0xFFFFFF;
    }
    watch->done = done;
}

static void mark(watch_t *watch, const edge_t *edge, const edge_frame_t *frame) {
    const uint32_t cause = (uint32_t)edge_frame_cause(frame) << CAUSE_SHIFT;
    const uint32_t flags = cause ? frame->flags & ~(uint32_t)CAUSE_BITS : frame->flags;
    uint32_t *before = &watch->kept[(watch->done - 2) % KEPT];
    watch->kept[(watch->done - 1) % KEPT] |= (ENDS_FRAME | flags | cause) << 24;
    if (frame->flags & EDGE_SUSPECT) *before |= SUSPECT << 24;
    if (edge_is_learning(edge)) *before |= LEARNING << 24;
    if (edge_muscle_warns(edge)) *before |= MUSCLE << 24;
    /* Each side input takes three more marks, going back, with its lowest seven bits first. */
    for (unsigned i = 0, at = watch->done - 3; i < side_count(edge->model); i++) {
        uint32_t value = (uint16_t)side_given(sides_of(edge->relative, edge->model) + i);
        for (unsigned part = 0; part < 3; part++, value >>= 7)
            watch->kept[at-- % KEPT] |= (value & 0x7F) << 24;
    }
}

/* A warning is in the log before the caller hears of it, since a buzzer may brown the chip out. */
static void after_frame(edge_device_t *device, const edge_frame_t *frame) {
    watch_t *watch = &device->watch;
    const edge_t *edge = device->engine.edge;
    mark(watch, edge, frame);
    watch->sight = edge_is_learning(edge) ? CONDITION_STARTING : CONDITION_WATCHING;
    if (frame->flags & EDGE_NO_SIGNAL) watch->sight = CONDITION_NO_SIGNAL;
    watch->condition = frame->flags & EDGE_SUSPECT ? CONDITION_SUSPECT : watch->sight;
    if (frame->flags & EDGE_WARNING) watch->condition = CONDITION_WARNING;
    edge_saving_after_frame(device, frame);
    edge_log_after_frame(device);
    edge_device_tell(device, FRAME_RUN, frame, 1);
}

const edge_frame_t *edge_device_run(edge_device_t *device, edge_queue_t *queue) {
    watch_t *watch = &device->watch;
    const int32_t *samples;
    for (size_t count; (count = edge_queue_peek(queue, &samples)) > 0;) {
        if (watch->on) {
            count = edge_push(device->engine.edge, samples, count);
            keep(watch, samples, count);
        }
        const bool is_watched = watch->on && !watch->is_test;
        if (is_watched) edge_device_tell(device, SAMPLES_RUN, samples, count);
        edge_queue_drop(queue, count);
        const edge_frame_t *frame = is_watched ? edge_frame(device->engine.edge) : NULL;
        if (frame) {
            after_frame(device, frame);
            return frame;
        }
    }
    return NULL;
}

/* Writes the number of the first sample, which is `wanted` if that is still held, and the samples.
 */
uint8_t *edge_watch_read(const edge_device_t *device, uint32_t wanted, unsigned detail,
                         uint8_t *out) {
    const watch_t *watch = &device->watch;
    const uint32_t unmarked =
        detail == WHOLE_FRAMES && watch->on ? device->engine.edge->input.filled : 0u;
    const uint32_t end = watch->done - unmarked;
    if (end - wanted > KEPT - unmarked) wanted = end;
    out = put32(out, wanted);
    for (unsigned most = LINK_MOST_DATA / 4; wanted != end && most > 0; wanted++, most--) {
        uint32_t word = watch->kept[wanted % KEPT];
        const bool ends_frame = word >> 24 & ENDS_FRAME;
        if (!ends_frame && detail < WITH_SUSPECTS) word &= 0xFFFFFF;
        if (ends_frame && (word >> 24 & EDGE_NO_SIGNAL) && detail == FLAGS_ALONE) {
            word &= ~((uint32_t)CAUSE_BITS << 24);
        }
        out = put32(out, word);
    }
    return out;
}
