/* The device's side of seizure-edge, for your own firmware: the link that `edge verify`, `bench`,
 * `record`, `upload` and `log` talk to, model slots, the saved state, the log, the EEG of each
 * event, and the carer's packet. It is handed a few calls, and knows no chip, heap or operating
 * system.
 *
 *     enum { ROOM = EDGE_DEVICE_ROOM(EDGE_MODEL_MEMORY_BYTES, EDGE_MODEL_STATE_BYTES) };
 *     static uint64_t memory[ROOM / 8];
 *     edge_device_start(&device, &platform, memory, sizeof memory, false);
 *
 *     void on_uart(uint8_t byte) { edge_device_on_byte(device, byte); }
 *     void on_adc(void) { edge_queue_put(&queue, read_adc()); }
 *     void thread(void) {
 *         while ((frame = edge_device_run(device, &queue))) show(frame);
 *         edge_device_serve(device);
 *     }
 *
 * Only edge_device_on_byte may interrupt another call. */
#ifndef EDGE_EDGE_DEVICE_H
#define EDGE_EDGE_DEVICE_H

#include <stdbool.h>

#include "edge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Two slots of flash, one after the other, which can be read in place. Each is whole erase units.
 * Leave it zero for what you do not want kept. */
typedef struct {
    const uint8_t *start;
    uint32_t slot_bytes;
} edge_slots_t;

typedef struct {
    const uint8_t *key; /* 16 bytes */
    uint8_t address[6]; /* that you advertise from, low byte first; it must never change */
    bool (*encrypt)(const uint8_t *key, uint8_t *block); /* AES-128 of 16 bytes, in place */
    /* A counter that is used twice under one key gives both packets away. Those that are used are
     * written off in `counters`. If you ever erase that, take a new key or a later range. */
    edge_slots_t counters;
    uint32_t first_counter, end_counter;
} edge_radio_t;

/* It must outlive the device. Only the first five are needed. */
typedef struct {
    const char *name;  /* of up to 32 letters */
    uint32_t model_id; /* EDGE_MODEL_ID, and edge_model_open */
    edge_status_t (*open_model)(edge_t **edge, void *memory, size_t memory_bytes);
    void (*send)(const uint8_t *bytes, size_t count); /* one packet, of up to 220 bytes */
    uint32_t (*now_ms)(void);                         /* it may wrap */

    uint32_t (*cycles)(void); /* for `edge bench`; it may wrap */
    uint32_t cpu_hz;

    void (*erase)(const uint8_t *start, uint32_t bytes);  /* to all ones */
    void (*write)(const uint8_t *address, uint32_t word); /* only to an erased word */
    uint32_t page_bytes; /* the erase unit; with 0, whole slots are erased */
    bool erase_is_slow;  /* it would lose samples, so it is done ahead of need */
    edge_slots_t models, states, log;

    const edge_radio_t *radio;
} edge_platform_t;

typedef struct edge_device edge_device_t;

/* The memory for a model of those sizes. An uploaded one may need more. */
#define EDGE_DEVICE_ROOM(memory_bytes, state_bytes)                                                \
    ((3344 + 16 * sizeof(void *) + (memory_bytes) + (state_bytes) + 19) / 8 * 8)

/* Opens the newest uploaded model, or else the built-in one, goes on from its saved state, and
 * starts to watch. If start-up does not clear `memory`, a seizure outlasts a reset: see
 * edge_recover. `after_crash` is for a reset by the watchdog or a fault. */
edge_status_t edge_device_start(edge_device_t **device, const edge_platform_t *platform,
                                void *memory, size_t memory_bytes, bool after_crash);

/* For each byte from the host. Up to 512 wait their turn. */
void edge_device_on_byte(edge_device_t *device, uint8_t byte);

/* Answers at most one request, which runs at most one frame, and writes at most one piece of an
 * event. It never waits, but for your own calls. Call it at least once a second, and again soon if
 * it returns true. */
bool edge_device_serve(edge_device_t *device);

/* As edge_queue_run. While a host is replaying a recording, the samples are dropped. */
const edge_frame_t *edge_device_run(edge_device_t *device, edge_queue_t *queue);

/* False during such a replay. Show that as you show no signal. */
bool edge_device_is_watching(const edge_device_t *device);

/* The running model, for edge_is_learning and the like. An upload changes it. */
edge_t *edge_device_instance(edge_device_t *device);

/* The wearer's button. It marks an alarm that is under way, or just over, as false. With none, it
 * notes a seizure that was felt. */
void edge_device_press(edge_device_t *device);

/* Call this four times a second, on average, if the platform has a radio. When it returns true,
 * advertise `data` once, without allowing a connection. It is the flags, and BTHome's service data.
 */
enum { EDGE_ADVERTISEMENT_BYTES = 30 };
bool edge_device_advertise(edge_device_t *device, unsigned battery_percent, bool battery_is_low,
                           uint8_t data[EDGE_ADVERTISEMENT_BYTES]);

/* Whole pages of flash. They may lie in the models' slots, and then give way to a model. */
typedef struct {
    const uint8_t *start;
    uint32_t pages;
} edge_pages_t;

#define EDGE_RECORDER_ROOM(rate_hz, state_bytes)                                                   \
    ((768 + 180 * (24 + 4 * (((rate_hz) + 1) / 2)) + 6 * ((state_bytes) + 3) + 7) / 8 * 8)

/* From now on, keeps the EEG of each warning, suspect and press in those pages, for `edge log
 * --eeg`. The platform needs its log, and pages of 1 to 32 kB. Both arguments must outlive the
 * device. */
edge_status_t edge_device_record_events(edge_device_t *device, const edge_pages_t *regions,
                                        size_t region_count, void *memory, size_t memory_bytes);

#ifdef __cplusplus
}
#endif
#endif
