/* The running model, as the services see it. */
#ifndef EDGE_RUNNING_H
#define EDGE_RUNNING_H

#include "../instance.h"
#include "../state.h"

/* Padding, the wearer's sensitivity, and a mark. */
enum { BEHIND_STATE_BYTES = 12 };

typedef struct {
    edge_t *edge;
    edge_info_t info;
    uint8_t *arena; /* it holds the instance, a copy of its state, and BEHIND_STATE_BYTES */
    uint32_t arena_bytes;
} running_t;

static inline uint8_t *state_copy(const running_t *running) {
    return running->arena + running->info.memory_bytes;
}

#endif
