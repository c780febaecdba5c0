/* What the watch has seen: the wearer's condition, and for the host the last two seconds. */
#ifndef EDGE_WATCH_H
#define EDGE_WATCH_H

#include <stdbool.h>

#include "edge/edge.h"

enum { NO_SAMPLE = -0x800000 /* a lost sample, on the link */, KEPT = 512 };

/* By the last frame, the most urgent that holds. */
typedef enum {
    CONDITION_STARTING,
    CONDITION_WATCHING,
    CONDITION_NO_SIGNAL,
    CONDITION_SUSPECT,
    CONDITION_WARNING
} condition_t;

typedef struct {
    condition_t condition; /* CONDITION_NO_SIGNAL while nobody is watched */
    condition_t sight;     /* the same, whatever suspect or warning there is */
    uint32_t lost, done;   /* samples */
    uint32_t kept[KEPT];   /* the last of those that are done, each as 24 bits and a mark */
} watch_t;

void edge_watch_keep_samples(watch_t *watch, const int32_t *samples, size_t count);
void edge_watch_keep_frame(watch_t *watch, const edge_t *edge, const edge_frame_t *frame);

/* Writes the number of the first sample, which is `wanted` if that is still held, and at most so
 * many samples. `running` is the instance that takes them, or NULL. */
uint8_t *edge_watch_read(const watch_t *watch, const edge_t *running, uint32_t wanted,
                         unsigned detail, unsigned most, uint8_t *out);

#endif
