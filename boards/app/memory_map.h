/* Where things lie, by the board's memory.ld. common/memory_map.c reads it. */
#ifndef MEMORY_MAP_H
#define MEMORY_MAP_H

#include "edge/edge_device.h"

static inline edge_slots_t slots_between(const uint8_t *start, const uint8_t *end) {
    return (edge_slots_t){start, (uint32_t)((uintptr_t)end - (uintptr_t)start) / 2};
}

typedef struct {
    edge_slots_t models, states;
    uint8_t *arena; /* the RAM that is left, which start-up does not clear */
    uint32_t arena_bytes, stack_bytes;
} memory_t;

memory_t board_memory(void);

/* The stack is filled with this at the start, so that its deepest point shows. */
enum { STACK_PAINT = 0x5AFE57AC };
uint32_t board_stack_used(void);

#endif
