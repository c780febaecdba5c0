/* The device runtime of seizure-edge, for your own firmware: the link that `edge verify`, `bench`,
 * `record`, `upload` and `log` talk to, model slots, the saved state, the log, the EEG of each
 * event, and the carer's packet. It is handed a few calls, and knows no chip, heap or operating
 * system. docs/porting.md is the guide.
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
 * An interrupt, or another thread, may call edge_device_on_byte and edge_queue_put. All other calls
 * belong to one thread, and your callbacks run in it. A callback must not call back, but for
 * edge_device_faults, edge_device_is_watching, edge_device_instance and edge_device_read_log. */
#ifndef EDGE_EDGE_DEVICE_H
#define EDGE_EDGE_DEVICE_H

#include <stdbool.h>

#include "edge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One partition, which the library lays out: at least four pages and two slots of 4 kB, and more
 * for uploads and clips. Erased flash reads as all ones. */
typedef struct {
    void *context;
    /* Each gives 0, or a negative number. A read fails where a torn write has spoilt the ECC, and
     * again when it is repeated. A read may be of any bytes. A write is of whole units within one
     * page, from RAM that is aligned to 4. An erase is of whole pages. */
    int (*read)(void *context, uint32_t offset, void *data, uint32_t bytes);
    int (*write)(void *context, uint32_t offset, const void *data, uint32_t bytes);
    int (*erase)(void *context, uint32_t offset, uint32_t bytes);
    /* A page is 1 to 128 kB. A unit is 1, 2, 4, 8, 16 or 32 bytes, and is written once between
     * erases. */
    uint32_t bytes, page_bytes, write_bytes;
    const uint8_t *mapped; /* its address, aligned to 4; or NULL, and then no uploads */
} edge_flash_t;

/* For a layout of your own: two slots of flash, one after the other, which can be read in place.
 * Each is whole pages. Leave it zero for what you do not want kept. */
typedef struct {
    const uint8_t *start;
    uint32_t slot_bytes;
} edge_slots_t;

typedef struct {
    const uint8_t *key; /* 16 bytes */
    uint8_t address[6]; /* that you advertise from, low byte first; it must never change */
    bool (*encrypt)(const uint8_t *key, uint8_t *block); /* AES-128 of 16 bytes, in place */
    /* A counter that is used twice under one key gives both packets away. Those that are used are
     * written off in the partition's first two pages, or in `counters`. If you ever erase or move
     * those, take a new key or a later range. */
    edge_slots_t counters;
    uint32_t first_counter, end_counter; /* from 100, for Home Assistant; the end is not used */
} edge_radio_t;

/* For a front end that is to run only while it is needed. All four calls must be given. */
typedef struct {
    /* Empty your queue, and sample at the model's rate and gain. `test_input` is 0, or for the
     * link's TEST_FRONT_END 1 for a square wave and 2 for shorted inputs. */
    void (*start)(const edge_info_t *model, unsigned test_input);
    void (*stop)(void);
    int (*status)(void);    /* 0 if it has started, or the cause as the link's STATUS has it */
    bool (*is_there)(void); /* it is asked only while stopped */
} edge_front_end_t;

/* A request of the link. Commands 64 to 127 are left for your own. */
enum { EDGE_MOST_PAYLOAD_BYTES = 208 };
typedef struct {
    uint8_t command;
    const uint8_t *payload;
    uint32_t payload_bytes;
    int8_t status; /* this and reply_bytes begin as 0 */
    uint8_t *reply;
    uint32_t reply_bytes;
} edge_request_t;

/* It must outlive the device. Only the first five are needed. */
typedef struct {
    const char *name;  /* of up to 32 letters */
    uint32_t model_id; /* EDGE_MODEL_ID, and edge_model_open */
    edge_status_t (*open_model)(edge_t **edge, void *memory, size_t memory_bytes);
    void (*send)(const uint8_t *bytes, size_t count); /* one packet, of up to 220 bytes */
    uint32_t (*now_ms)(void);                         /* it may wrap */

    uint32_t (*cycles)(void); /* for `edge bench`; it may wrap */
    uint32_t cpu_hz;

    /* In place of `flash`, for slots in flash that is written a word at a time. */
    void (*erase)(const uint8_t *start, uint32_t bytes);  /* to all ones */
    void (*write)(const uint8_t *address, uint32_t word); /* only to an erased word */
    uint32_t page_bytes; /* the erase unit; with 0, whole slots are erased */

    bool erase_is_slow;               /* it would lose samples, so it is done ahead of need */
    edge_slots_t models, states, log; /* zero, for the library to lay `flash` out */
    const edge_radio_t *radio;
    const edge_flash_t *flash;

    /* In place of `send`, as for BLE. Gives how many of the bytes it took, and 0 for "not now". */
    size_t (*try_send)(const uint8_t *bytes, size_t count);
    const edge_front_end_t *front_end;
    /* For each frame, also of a replay; and with NULL when the model starts afresh. */
    void (*on_frame)(const edge_frame_t *frame);
    /* It sees each request first. Fill in the reply, or return false to leave it to the library. */
    bool (*answer)(edge_request_t *request);
    uint32_t (*stack_used)(void); /* in bytes, for `edge bench` */
    uint32_t stack_bytes;
} edge_platform_t;

typedef struct edge_device edge_device_t;

/* The memory for a model of those sizes. An uploaded one may need more. It holds the last 512
 * samples for the host, the link's three buffers, the parts' own state, the instance, and a copy of
 * its state with 12 bytes behind. */
#define EDGE_DEVICE_OWN_BYTES (512 * 4 + (512 + 2 * 220) + 384 + 56 * sizeof(void *))
#define EDGE_DEVICE_ROOM(memory_bytes, state_bytes)                                                \
    ((EDGE_DEVICE_OWN_BYTES + (memory_bytes) + (state_bytes) + 12 + 7) / 8 * 8)

/* Opens the newest uploaded model, or else the built-in one, goes on from its saved state, and
 * starts to watch. If start-up does not clear `memory`, a seizure outlasts a reset: see
 * edge_recover. `after_crash` is for a reset by the watchdog or a fault.
 *
 * A platform that cannot work gives EDGE_ERROR_INVALID, and too small a partition or too little
 * memory EDGE_ERROR_MEMORY. Flash that fails is no error, but a fault. */
edge_status_t edge_device_start(edge_device_t **device, const edge_platform_t *platform,
                                void *memory, size_t memory_bytes, bool after_crash);

/* For each byte from the host. Up to 512 wait their turn. */
void edge_device_on_byte(edge_device_t *device, uint8_t byte);

/* Does one job at most: it answers a request, saves the state, or writes a piece of an event. It
 * never waits, but for your own calls. Call it at least once a second, again soon if it returns
 * true, and when a try_send that took nothing has room again. */
bool edge_device_serve(edge_device_t *device);

/* As edge_queue_run. While it is not watching, the samples are dropped. */
const edge_frame_t *edge_device_run(edge_device_t *device, edge_queue_t *queue);

/* False while a host replays a recording, and when stopped. Show that as you show no signal. */
bool edge_device_is_watching(const edge_device_t *device);

/* The running model, for edge_is_learning and the like. An upload changes it. A step that you give
 * it with edge_set_sensitivity while it watches is saved by edge_device_serve, once the EEG is
 * calm. */
edge_t *edge_device_instance(edge_device_t *device);

enum {
    EDGE_FAULT_MODEL_SLOTS = 1,   /* an upload could not be written, or no longer opens */
    EDGE_FAULT_STATE = 2,         /* the state could not be saved */
    EDGE_FAULT_LOG = 4,           /* an entry could not be written or read */
    EDGE_FAULT_COUNTERS = 8,      /* the radio was mute, since its counters could not be kept */
    EDGE_FAULT_CLIPS = 16,        /* an event's EEG could not be written or read */
    EDGE_FAULT_RADIO = 32,        /* it was mute, since AES failed or its counters are used up */
    EDGE_FAULT_NO_MODEL = 64,     /* none opens any more, so nobody is watched */
    EDGE_FAULT_RECORDER_OFF = 128 /* the running model leaves the recorder too little memory */
};

/* 0 if all is well, or a bit for each thing that has failed since the start. */
uint32_t edge_device_faults(const edge_device_t *device);

/* Saves the state, finishes the event that is being written, and stops watching. */
void edge_device_stop(edge_device_t *device);

/* The same, and logs that the battery is empty. */
void edge_device_shut_down(edge_device_t *device);

/* Watches again, as after a break; also for a front end that has come late. */
void edge_device_watch(edge_device_t *device);

/* The wearer's button. It marks a warning that is under way, or just over, as false. With none, it
 * notes a seizure that was felt. */
void edge_device_press(edge_device_t *device);

/* Call this four times a second, on average, if the platform has a radio. When it returns true,
 * advertise `data` once, without allowing a connection. It is two AD structures: the flags in 3
 * bytes, and BTHome's service data in 27. */
enum { EDGE_ADVERTISEMENT_BYTES = 30 };
bool edge_device_advertise(edge_device_t *device, unsigned battery_percent, bool battery_is_low,
                           uint8_t data[EDGE_ADVERTISEMENT_BYTES]);

/* Build the library with -DEDGE_INFERENCE_HOOK=NAME, and it calls your void NAME(int running)
 * around the features and the classifier. Call this from there, and `edge bench` times them. */
void edge_device_mark_classifier(edge_device_t *device, bool running);

/* The log. docs/formats/link.md says what `value` is for each kind. */
typedef enum {
    EDGE_LOG_POWER_UP,
    EDGE_LOG_SUSPECT,
    EDGE_LOG_WARNING,
    EDGE_LOG_WARNING_GOES_ON,
    EDGE_LOG_MARKED_FALSE,
    EDGE_LOG_FELT_SEIZURE,
    EDGE_LOG_SHUTDOWN,
    EDGE_LOG_CLOCK,
    EDGE_LOG_MUSCLE,
    EDGE_LOG_WORN,
    EDGE_LOG_CLIP_LOST
} edge_log_kind_t;

typedef struct {
    uint32_t sequence;
    uint16_t run; /* each power-up begins one */
    uint8_t kind, warnings;
    uint32_t start_s, value; /* from the start of its run; for most kinds, the length in seconds */
} edge_log_entry_t;

/* The entry that follows the one with that sequence, or with 0 the oldest. False at the end. */
bool edge_device_read_log(edge_device_t *device, uint32_t after, edge_log_entry_t *entry);

/* Dates the present run of the log. It writes one entry an hour at most, unless the time is over
 * five minutes from what the last one implies. */
edge_status_t edge_device_set_clock(edge_device_t *device, uint32_t unix_time);

/* Installing the bytes of a model.edge, as `edge upload` does: begin, give the pieces in order, and
 * finish, which checks the model and starts it. Until then the old one runs, and after any error or
 * power cut it still does. */
edge_status_t edge_device_begin_upload(edge_device_t *device, uint32_t model_bytes);
edge_status_t edge_device_upload(edge_device_t *device, uint32_t offset, const void *data,
                                 uint32_t bytes);
edge_status_t edge_device_finish_upload(edge_device_t *device);

/* Whole pages of flash. They may lie in the models' slots, and then give way to a model. */
typedef struct {
    const uint8_t *start;
    uint32_t pages;
} edge_pages_t;

/* The recorder's own state with a block of 512 bytes; one frame as it comes; the model's state from
 * every 15 s of 90; and 80 s of samples that compress to 12 bits. */
#define EDGE_RECORDER_OWN_BYTES (512 + 384 + 16 * sizeof(void *))
#define EDGE_RECORDER_ROOM(rate_hz, state_bytes)                                                   \
    ((EDGE_RECORDER_OWN_BYTES + 4 * (((rate_hz) + 1) / 2) + 6 * ((state_bytes) + 3) +              \
      80 * (rate_hz) * 12 / 8 + 7) /                                                               \
     8 * 8)

/* From now on, keeps the EEG of each warning, suspect and press, for `edge log --eeg`. With no
 * regions it takes what is left of the partition. The platform needs a log, and pages of 1 kB or
 * more. Regions and memory must outlive the device. */
edge_status_t edge_device_record_events(edge_device_t *device, const edge_pages_t *regions,
                                        size_t region_count, void *memory, size_t memory_bytes);

#ifdef __cplusplus
}
#endif
#endif
