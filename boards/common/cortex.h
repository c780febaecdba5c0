/* What every Cortex-M has, from Arm's architecture manuals. */
#ifndef CORTEX_H
#define CORTEX_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_SHPR3 REGISTER(0xE000ED20)

typedef void (*handler_t)(void);

/* The UART has the higher priority, since its next byte is only 87 us away. */
enum { PRIORITY_UART = 0x40, PRIORITY_SAMPLES = 0x80 };

/* A board lists its handlers by interrupt number, in an array marked with this. */
#define BOARD_VECTORS __attribute__((section(".vectors.board"), used))

static inline void enable_interrupt(unsigned number, uint32_t priority) {
    REGISTER(0xE000E400 + (number & ~3u)) |= priority << 8 * (number % 4);
    REGISTER(0xE000E100 + number / 32 * 4) = 1u << number % 32;
}

#endif
