/* What every Cortex-M has, under the names of Arm's architecture manuals. */
#ifndef CORTEX_H
#define CORTEX_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define NVIC_ISER(n) REGISTER(0xE000E100 + 4 * (n))
#define NVIC_IPR(n) REGISTER(0xE000E400 + 4 * (n))
#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_SHPR3 REGISTER(0xE000ED20)

enum { SYST_CSR_ENABLE = 1 << 0, SYST_CSR_TICKINT = 1 << 1, SCB_SHPR3_SYSTICK_SHIFT = 24 };
enum { SCB_AIRCR_VECTKEY = 0x05FA << 16, SCB_AIRCR_SYSRESETREQ = 1 << 2 };

typedef void (*handler_t)(void);

/* The UART has the higher priority, since its next byte is only 87 us away. */
enum { PRIORITY_UART = 0x40, PRIORITY_SAMPLES = 0x80 };

/* A board lists its handlers by interrupt number, in an array marked with this. */
#define BOARD_VECTORS __attribute__((section(".vectors.board"), used))

static inline void finish_writes(void) { __asm__ volatile("dsb" ::: "memory"); }

static inline void enable_interrupt(unsigned number, uint32_t priority) {
    NVIC_IPR(number / 4) |= priority << 8 * (number % 4);
    NVIC_ISER(number / 32) = 1u << number % 32;
}

static inline void restart(void) {
    finish_writes();
    SCB_AIRCR = SCB_AIRCR_VECTKEY | SCB_AIRCR_SYSRESETREQ;
    for (;;) continue;
}

#endif
