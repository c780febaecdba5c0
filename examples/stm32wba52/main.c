/* A port of the device runtime to a chip that seizure-edge does not know: ST's STM32WBA52. Uploaded
 * models, the saved state and the log are kept in its flash: see flash.c. It has run only in
 * Renode, and has no front end. */
#include <string.h>

#include "edge/edge_device.h"
#include "edge/model.h"
#include "flash.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define RCC_APB2ENR REGISTER(0x46020CA4)
#define USART1_CR1 REGISTER(0x40013800)
#define USART1_BRR REGISTER(0x4001380C)
#define USART1_ISR REGISTER(0x4001381C)
#define USART1_ICR REGISTER(0x40013820)
#define USART1_RDR REGISTER(0x40013824)
#define USART1_TDR REGISTER(0x40013828)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define NVIC_ISER1 REGISTER(0xE000E104)

enum { RCC_APB2ENR_USART1EN = 1 << 14, USART_ISR_RXNE = 1 << 5, USART_ISR_TXE = 1 << 7 };
enum { USART_ICR_ORECF = 1 << 3 };
enum {
    USART_CR1_UE = 1 << 0,
    USART_CR1_RE = 1 << 2,
    USART_CR1_TE = 1 << 3,
    USART_CR1_RXNEIE = 1 << 5
};
enum { SYST_CSR_ON_WITH_INTERRUPT = 7, NMI = 2, SYSTICK = 15, USART1_IRQ = 46 };
enum { CPU_HZ = 16000000, RING = 256 };

extern uint32_t bss_start[], bss_end[], stack_top[]; /* from link.ld */

static uint64_t memory[EDGE_DEVICE_ROOM(EDGE_MODEL_MEMORY_BYTES, EDGE_MODEL_STATE_BYTES) / 8];
static int32_t ring[RING];
static edge_queue_t queue;
static edge_device_t *device;
static volatile uint32_t milliseconds;

static void send_bytes(const uint8_t *bytes, size_t count) {
    while (count--) {
        while (!(USART1_ISR & USART_ISR_TXE)) continue;
        USART1_TDR = *bytes++;
    }
}

static uint32_t now_ms(void) { return milliseconds; }

static const edge_platform_t platform = {
    .name = "stm32wba52",
    .model_id = EDGE_MODEL_ID,
    .open_model = edge_model_open,
    .send = send_bytes,
    .now_ms = now_ms,
    .flash = &flash_partition,
    /* The code runs from the same bank, and an erase stalls it for up to 5 ms a page. */
    .erase_is_slow = true,
};

/* Bytes overrun while flash is busy. The host sends their packet again. */
static void on_usart(void) {
    USART1_ICR = USART_ICR_ORECF;
    while (USART1_ISR & USART_ISR_RXNE) edge_device_on_byte(device, (uint8_t)USART1_RDR);
}

/* A front end's interrupt would put its samples here. */
static void on_tick(void) {
    if (++milliseconds % (1000 / EDGE_MODEL_RATE_HZ) == 0)
        edge_queue_put(&queue, EDGE_SAMPLE_MISSING);
}

void on_reset(void);
void on_reset(void) {
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    edge_queue_init(&queue, ring, RING);
    if (edge_device_start(&device, &platform, memory, sizeof memory, false) != EDGE_OK) return;

    /* On a board, also give USART1 its two pins. */
    RCC_APB2ENR |= RCC_APB2ENR_USART1EN;
    USART1_BRR = CPU_HZ / 115200;
    USART1_CR1 = USART_CR1_UE | USART_CR1_RE | USART_CR1_TE | USART_CR1_RXNEIE;
    NVIC_ISER1 = 1 << (USART1_IRQ - 32);
    SYST_RVR = CPU_HZ / 1000 - 1;
    SYST_CSR = SYST_CSR_ON_WITH_INTERRUPT;
    for (;;) {
        while (edge_device_run(device, &queue)) continue; /* show each frame here */
        if (!edge_device_serve(device)) __asm__ volatile("wfi");
    }
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[16 + USART1_IRQ])(void); /* from the reset, which is number 1 */
} vectors = {stack_top,
             {[0] = on_reset,
              [NMI - 1] = flash_on_nmi,
              [SYSTICK - 1] = on_tick,
              [16 + USART1_IRQ - 1] = on_usart}};
