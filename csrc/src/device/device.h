/* What an edge_device_t holds, and the calls between its files. Our own firmware uses a few too. */
#ifndef EDGE_DEVICE_PRIVATE_H
#define EDGE_DEVICE_PRIVATE_H

#include "../instance.h"
#include "bytes.h"
#include "journal.h"
#include "link.h"

enum { NO_SLOT = -1, NO_SAMPLE = -0x800000 /* a lost sample, on the link */, KEPT = 512 };

/* The running model. */
typedef struct {
    edge_t *edge;
    edge_info_t info;
    uint8_t *arena; /* it holds the instance, a copy of its state, and BEHIND_STATE_BYTES */
    uint32_t arena_bytes;
    int slot; /* NO_SLOT for the built-in model */
    uint32_t upload_length;
} engine_t;

/* Padding, the wearer's sensitivity, and a mark. */
enum { BEHIND_STATE_BYTES = 12 };

typedef struct {
    int32_t sensitivity;
    uint32_t frames_between_saves, frames_unsaved, frames_since_copy, frames_since_outlier;
    bool calm, is_wanted, has_crashed;
} saving_t;

/* By the last frame, the most urgent that holds. */
typedef enum {
    CONDITION_STARTING,
    CONDITION_WATCHING,
    CONDITION_NO_SIGNAL,
    CONDITION_SUSPECT,
    CONDITION_WARNING
} condition_t;

typedef struct {
    bool on, is_test;      /* in a test, samples are only kept for the host */
    int front_end;         /* what starting it gave; 0 if it runs */
    condition_t condition; /* CONDITION_NO_SIGNAL while nobody is watched */
    condition_t sight;     /* the same, whatever suspect or warning there is */
    uint32_t lost, done;   /* samples */
    uint32_t kept[KEPT];   /* the last of those that are done, as the link has them */
} watch_t;

typedef struct {
    uint16_t run;
    uint8_t warnings; /* that this build has raised, modulo 256 */
    bool follows_warning, has_muscle, run_is_written;
    condition_t condition;
    uint32_t now_s, second_began_ms;
    uint32_t start_s; /* of the event that is under way, or else of the last */
    uint32_t next_note_s, markable_until_s, deaf_until_s, clock_fresh_until_s;
    uint32_t idle_runs; /* in a row before this one, which left only their power-up */
    uint32_t worn_until_s, next_hour_s, worn_frames, watched_frames;
} log_t;

typedef struct {
    uint32_t owner, next, reserved_until, block;
    bool ready;
} counter_t;

typedef struct {
    condition_t sight;
    bool suspect, warning;
} report_t;

typedef struct {
    uint32_t tick, next_send_tick, held_until_tick, owed_ticks, chance, sent_at_ms;
    condition_t blindness;
    report_t sent;
    bool was_warning, was_watching, is_lone_lapse;
} carer_t;

/* A part is an option that costs nothing unless it is added: the recorder, or firmware's own. */
typedef enum {
    OPENED,   /* a model, afresh */
    WATCHING, /* no sample has been run yet */
    SAMPLES_RUN,
    FRAME_RUN,
    FRAME_REPLAYED,
    PRESSED,
    ERASING, /* flash, for an upload */
    SERVING,
    STOPPING
} news_t;

typedef struct {
    /* Samples and flash come as `what` and `count`. For SERVING, true if there is more to do. */
    bool (*hear)(edge_device_t *device, news_t news, const void *what, size_t count);
    link_handler_t answer; /* LINK_UNKNOWN_COMMAND leaves the request to the next */
} part_t;

/* For firmware that has its front end stopped while it is not watching. */
typedef struct {
    part_t part;
    bool (*is_there)(void);
    int (*start)(const edge_info_t *info); /* 0 if it runs, or its status for the link */
    void (*stop)(void);
    uint32_t (*stack_used)(void);
    uint32_t stack_bytes;
} firmware_t;

struct edge_device {
    const edge_platform_t *platform;
    const firmware_t *firmware;
    struct recorder *recorder; /* or NULL */
    part_t recorder_part;
    engine_t engine;
    saving_t saving;
    bool greeted, paused; /* the host has taken it off its watch, for a replay or a test */
    uint32_t heard_at_ms;
    uint32_t classifier_cycles; /* of the last frame, if the firmware times them */
    log_t log;
    counter_t counter;
    carer_t carer;
    link_t link;
    watch_t watch;
};

enum { DEVICE_BYTES = EDGE_DEVICE_ROOM(0, 0) - 16 };
EDGE_ASSUME(room_for_a_device, sizeof(struct edge_device) <= DEVICE_BYTES);

/* device.c. edge_device_start is the first of these, and then edge_watch_start. */
edge_status_t edge_device_prepare(edge_device_t **device, const edge_platform_t *platform,
                                  const firmware_t *firmware, void *memory, size_t memory_bytes,
                                  bool after_crash);
bool edge_device_tell(edge_device_t *device, news_t news, const void *what, size_t count);

/* commands.c */
int edge_device_answer(edge_device_t *device, const request_t *request, uint8_t **out);
uint8_t *edge_device_put_status(const edge_device_t *device, uint8_t *out);

/* engine.c. It opens the newest model that is sound, with nothing remembered. Uploads return 0, a
 * status of the link, or an edge_status_t. */
edge_status_t edge_engine_open(edge_device_t *device);
int edge_engine_begin_upload(edge_device_t *device, uint32_t length);
int edge_engine_upload(edge_device_t *device, uint32_t offset, const uint8_t *data,
                       uint32_t length);
int edge_engine_finish_upload(edge_device_t *device);
bool edge_engine_uses(const edge_device_t *device, const uint8_t *flash, uint32_t bytes);

static inline uint8_t *state_copy(const edge_device_t *device) {
    return device->engine.arena + device->engine.info.memory_bytes;
}

/* saving.c: the state, in flash and in RAM that outlasts a reset. */
void edge_saving_start(edge_device_t *device);
void edge_saving_go_on(edge_device_t *device);
void edge_saving_after_frame(edge_device_t *device, const edge_frame_t *frame);
void edge_saving_begin_break(edge_device_t *device); /* from now on the electrodes may move */
int edge_saving_save(edge_device_t *device);         /* it waits while a seizure may be under way */
edge_status_t edge_saving_set_sensitivity(edge_device_t *device, int32_t step);

/* watch.c */
edge_status_t edge_watch_start(edge_device_t *device, bool is_test);
void edge_watch_stop(edge_device_t *device); /* it saves the state */
void edge_watch_again(edge_device_t *device);
uint8_t *edge_watch_read(const edge_device_t *device, uint32_t wanted, unsigned detail,
                         uint8_t *out);

/* log.c. A new build counts its warnings from 0, so that a receiver can rely on that. */
void edge_log_start(edge_device_t *device, bool is_new_build);
void edge_log_follow(edge_device_t *device);
void edge_log_after_frame(edge_device_t *device);
bool edge_log_press(edge_device_t *device); /* false for a bounce */
void edge_log_shutdown(edge_device_t *device);
void edge_log_lost_clip(edge_device_t *device, bool was_important);
bool edge_log_set_clock(edge_device_t *device, uint32_t unix_time);
uint8_t *edge_log_read(const edge_device_t *device, uint32_t after, uint8_t *out);

/* counter.c. The first is true if this build has never sent. The second is false if the range is
 * used up or the flash fails, and then nothing may be sent. */
bool edge_counter_start(edge_device_t *device);
bool edge_counter_take(edge_device_t *device, uint32_t *value);

/* bthome.c: docs/formats/radio.md has the bytes. False if it cannot be encrypted. */
typedef struct {
    uint8_t battery_percent, warnings;
    bool warning, suspect, battery_low, no_signal, watching;
} bulletin_t;
bool edge_bthome_write(const edge_radio_t *radio, const bulletin_t *news, uint32_t counter,
                       uint8_t *out);

#endif
