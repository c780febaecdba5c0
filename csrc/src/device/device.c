/* Starting a device, and giving each of its parts its turn. */
#include "device.h"

enum { ABANDONED_MS = 10000 };

edge_status_t edge_device_prepare(edge_device_t **started, const edge_platform_t *platform,
                                  const firmware_t *firmware, void *memory, size_t memory_bytes,
                                  bool after_crash) {
    edge_device_t *device = memory;
    *started = NULL;
    if (!platform->name || !platform->open_model || !platform->send || !platform->now_ms)
        return EDGE_ERROR_INVALID;
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (memory_bytes < DEVICE_BYTES) return EDGE_ERROR_MEMORY;
    for (size_t i = 0; i < sizeof *device; i++) ((uint8_t *)memory)[i] = 0;
    device->platform = platform;
    device->firmware = firmware;
    device->engine.arena = (uint8_t *)memory + DEVICE_BYTES;
    device->engine.arena_bytes = (uint32_t)(memory_bytes - DEVICE_BYTES);
    device->saving.has_crashed = after_crash;
    device->link.ring_in = NEAR_WRAP;
    device->link.ring_out = NEAR_WRAP;
    device->watch.condition = device->watch.sight = CONDITION_NO_SIGNAL;
    device->carer.sent_at_ms = device->log.second_began_ms = platform->now_ms();
    edge_log_start(device, platform->radio && edge_counter_start(device));
    *started = device;
    return EDGE_OK;
}

/* `edge verify --elf` finds this in a stripped program by its first two words, "EDGEDEVC". */
typedef void (*call_t)(void);
static const struct {
    uint32_t mark[2];
    call_t calls[6];
} kept_for_verify = {{0x45474445, 0x43564544},
                     {(call_t)edge_device_start, (call_t)edge_device_run, (call_t)edge_device_serve,
                      (call_t)edge_device_on_byte, (call_t)edge_open, (call_t)edge_inspect}};

edge_status_t edge_device_start(edge_device_t **started, const edge_platform_t *platform,
                                void *memory, size_t memory_bytes, bool after_crash) {
    const void *volatile kept = &kept_for_verify;
    (void)kept;
    edge_device_t *device;
    edge_status_t status =
        edge_device_prepare(&device, platform, NULL, memory, memory_bytes, after_crash);
    if (status == EDGE_OK) status = edge_watch_start(device, false);
    *started = status == EDGE_OK ? device : NULL;
    return status;
}

bool edge_device_tell(edge_device_t *device, news_t news, const void *what, size_t count) {
    if (device->firmware) device->firmware->part.hear(device, news, what, count);
    return device->recorder && device->recorder_part.hear(device, news, what, count);
}

/* A host may die while it has the device paused. With no front end, there is nothing to go back to.
 */
static void outlast_host(edge_device_t *device) {
    if (!device->paused || device->platform->now_ms() - device->heard_at_ms <= ABANDONED_MS) return;
    if (device->firmware && !device->watch.on && !device->firmware->is_there()) {
        device->heard_at_ms += 1000;
        return;
    }
    device->greeted = false; /* so that a host that was only slow knows to start again */
    edge_watch_again(device);
}

bool edge_device_serve(edge_device_t *device) {
    edge_log_follow(device);
    edge_link_work(device);
    outlast_host(device);
    const bool is_writing = edge_device_tell(device, SERVING, NULL, 0);
    return is_writing || link_has_input(&device->link);
}

bool edge_device_is_watching(const edge_device_t *device) {
    return device->watch.on && !device->paused;
}

edge_t *edge_device_instance(edge_device_t *device) { return device->engine.edge; }

void edge_device_press(edge_device_t *device) {
    edge_log_follow(device);
    if (edge_log_press(device)) edge_device_tell(device, PRESSED, NULL, 0);
}
