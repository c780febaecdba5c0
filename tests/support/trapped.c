/* Runs the library on QEMU's mps2-an386 with unaligned access set to fault. It ends with such an
 * access of its own, to show that the trap works. */
#include "edge/model.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART0_DATA REGISTER(0x40004000)
#define UART0_CTRL REGISTER(0x40004008)
#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_CCR REGISTER(0xE000ED14)

enum { CCR_UNALIGN_TRP = 1 << 3, AIRCR_RESET = 0x05FA0004 };

static uint64_t memory[EDGE_MODEL_MEMORY_BYTES / 8], state[EDGE_MODEL_STATE_BYTES / 8 + 1];
static int32_t samples[77];

static void print(const char *text) {
    while (*text) UART0_DATA = (uint32_t)*text++;
    UART0_DATA = '\n';
}

static edge_status_t push_blocks_save_and_restore(void) {
    edge_t *edge;
    edge_model_open(&edge, memory, sizeof memory);
    for (int32_t i = 0; i < 77; i++) samples[i] = i * i * 7919 % 4001;
    for (unsigned i = 0; i < 200; i++) edge_push(edge, samples, 77);
    edge_save(edge, state, sizeof state);
    return edge_restore(edge, state, sizeof state);
}

static void on_fault(void) {
    print("fault");
    SCB_AIRCR = AIRCR_RESET;
    for (;;) continue;
}

void on_reset(void) {
    UART0_CTRL = 1;
    SCB_CCR |= CCR_UNALIGN_TRP;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
    print(edge_status_name(edge_model_self_test(memory, sizeof memory)));
    print(edge_status_name(push_blocks_save_and_restore()));
    __asm__ volatile("ldr r0, [%0, #2]" : : "r"(memory) : "r0");
    print("no-trap");
    on_fault();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20080000, on_reset, on_fault, on_fault};
