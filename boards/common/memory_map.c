#include "memory_map.h"

#include "edge/model.h"

/* From sections.ld and the board's memory.ld. */
extern uint32_t stack_bottom[], stack_top[];
extern uint8_t arena_start[], ram_end[];
extern uint8_t model_slots[], model_slots_end[], state_slots[], state_slots_end[];

/* The built-in model's share. It lies last, and the rest of RAM follows for uploaded models. */
static uint64_t arena[EDGE_DEVICE_ROOM(EDGE_MODEL_MEMORY_BYTES, EDGE_MODEL_STATE_BYTES) / 8]
    __attribute__((section(".arena"), used));

static uint32_t distance(const void *start, const void *end) {
    return (uintptr_t)end - (uintptr_t)start;
}

memory_t board_memory(void) {
    return (memory_t){slots_between(model_slots, model_slots_end),
                      slots_between(state_slots, state_slots_end), arena_start,
                      distance(arena_start, ram_end), distance(stack_bottom, stack_top)};
}

uint32_t board_stack_used(void) {
    const uint32_t *word = stack_bottom;
    while (*word == STACK_PAINT) word++;
    return distance(word, stack_top);
}
