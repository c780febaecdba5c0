/* What an edge_device_t holds. Only the top layer sees it: setup.c, commands.c and device.c, each
 * of which calls only those after it. */
#ifndef EDGE_DEVICE_PRIVATE_H
#define EDGE_DEVICE_PRIVATE_H

#include "advertiser.h"
#include "checkpoints.h"
#include "link.h"
#include "recorder.h"

typedef enum {
    NOT_SAMPLING,
    WATCHING,
    TESTING /* the front end, whose samples are only kept for the host */
} activity_t;

typedef enum { NOT_GREETED, GREETED, ABANDONED } session_t;

struct edge_device {
    const edge_platform_t *platform;
    flash_t flash;
    running_t running;
    model_slots_t models;
    checkpoints_t checkpoints;
    log_t log;
    advertiser_t advertiser;
    recorder_t *recorder; /* or NULL */
    const recorder_calls_t *recording;

    activity_t activity;
    session_t session;
    bool is_paused;  /* by the host, for a replay or a test */
    bool is_stopped; /* by the firmware */
    bool has_no_model;
    uint32_t clock_ms, host_silent_ms;
    uint32_t frames_unserved;   /* since edge_device_serve last ran out of work */
    uint32_t classifier_cycles; /* of the last frame, if the firmware marks them */
    link_t link;
    watch_t watch;
};
EDGE_ASSUME(room_for_a_device, sizeof(struct edge_device) <= EDGE_DEVICE_OWN_BYTES);

/* Brings the log and the host's silence up to the platform's clock. */
void edge_device_follow_clock(edge_device_t *device);

/* Where erasing is slow, and no sample would be lost just now. True if there may be more. */
bool edge_device_erase_ahead(edge_device_t *device);

/* A watch begins with both. */
edge_status_t edge_device_open_afresh(edge_device_t *device);
void edge_device_begin_watch(edge_device_t *device);

/* For a host. The first two begin a pause, and the last starts the watch again in any case. */
edge_status_t edge_device_pause(edge_device_t *device);
void edge_device_test_front_end(edge_device_t *device, unsigned input);
void edge_device_end_pause(edge_device_t *device);

#endif
