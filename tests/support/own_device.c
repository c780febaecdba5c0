/* Someone's own firmware, with a side input and the recorder of events. Its flash is RAM. */
#include <string.h>

#include "edge/edge_device.h"
#include "edge/model.h"

enum { PAGE = 4096, LOG_PAGES = 2, CLIP_PAGES = 30 };

uint8_t sent[1024];
static size_t sent_bytes;
static uint32_t samples, flash[(LOG_PAGES + CLIP_PAGES) * PAGE / 4];
static uint64_t memory[EDGE_DEVICE_ROOM(EDGE_MODEL_MEMORY_BYTES, EDGE_MODEL_STATE_BYTES) / 8];
static uint64_t recorder[EDGE_RECORDER_ROOM(EDGE_MODEL_RATE_HZ, EDGE_MODEL_STATE_BYTES) / 8];
static edge_device_t *device;
static edge_queue_t queue;

static void send(const uint8_t *bytes, size_t count) {
    memcpy(sent + sent_bytes, bytes, count);
    sent_bytes += count;
}

static uint32_t now_ms(void) { return samples * 1000 / EDGE_MODEL_RATE_HZ; }
static void erase(const uint8_t *start, uint32_t bytes) { memset((void *)start, 0xFF, bytes); }
static void write(const uint8_t *address, uint32_t word) { *(uint32_t *)address = word; }

int start(void) {
    static int32_t waiting[16];
    static const edge_pages_t pages = {(uint8_t *)flash + LOG_PAGES * PAGE, CLIP_PAGES};
    static const edge_platform_t platform = {.name = "own",
                                             .model_id = EDGE_MODEL_ID,
                                             .open_model = edge_model_open,
                                             .send = send,
                                             .now_ms = now_ms,
                                             .erase = erase,
                                             .write = write,
                                             .page_bytes = PAGE,
                                             .log = {(uint8_t *)flash, PAGE}};
    memset(flash, 0xFF, sizeof flash);
    edge_queue_init(&queue, waiting, 16);
    return edge_device_start(&device, &platform, memory, sizeof memory, false) ||
           edge_device_record_events(device, &pages, 1, recorder, sizeof recorder);
}

void sample(const int32_t *counts, size_t count) {
    for (; count > 0; count--, samples++) {
        const int frames = (int)(2 * samples / EDGE_MODEL_RATE_HZ);
        edge_set_side(edge_device_instance(device), EDGE_MODEL_SIDE_STEPS, (int16_t)(frames - 100));
        edge_queue_put(&queue, *counts++);
        while (edge_device_run(device, &queue)) continue;
        while (edge_device_serve(device)) continue;
    }
}

size_t receive(const uint8_t *bytes, size_t count) {
    sent_bytes = 0;
    while (count--) edge_device_on_byte(device, *bytes++);
    while (edge_device_serve(device)) continue;
    return sent_bytes;
}

void press(void) { edge_device_press(device); }
