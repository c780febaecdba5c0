/* The board interface on Nordic's nRF51 and nRF52, which share these peripherals. The including
 * file defines the pins, FLASH_PAGE_BYTES and CYCLES_PER_TIMER_TICK. Register names are those of
 * Nordic's SVD files. */
#include "board.h"
#include "cortex.h"

#define CLOCK_TASKS_HFCLKSTART REGISTER(0x40000000)
#define UART0_TASKS_STARTRX REGISTER(0x40002000)
#define UART0_TASKS_STARTTX REGISTER(0x40002008)
#define UART0_EVENTS_RXDRDY REGISTER(0x40002108)
#define UART0_EVENTS_TXDRDY REGISTER(0x4000211C)
#define UART0_INTENSET REGISTER(0x40002304)
#define UART0_ENABLE REGISTER(0x40002500)
#define UART0_PSELTXD REGISTER(0x4000250C)
#define UART0_PSELRXD REGISTER(0x40002514)
#define UART0_RXD REGISTER(0x40002518)
#define UART0_TXD REGISTER(0x4000251C)
#define UART0_BAUDRATE REGISTER(0x40002524)
#define SPI0_EVENTS_READY REGISTER(0x40003108)
#define SPI0_ENABLE REGISTER(0x40003500)
#define SPI0_PSELSCK REGISTER(0x40003508)
#define SPI0_PSELMOSI REGISTER(0x4000350C)
#define SPI0_PSELMISO REGISTER(0x40003510)
#define SPI0_RXD REGISTER(0x40003518)
#define SPI0_TXD REGISTER(0x4000351C)
#define SPI0_FREQUENCY REGISTER(0x40003524)
#define SPI0_CONFIG REGISTER(0x40003554)
#define GPIOTE_EVENTS_IN0 REGISTER(0x40006100)
#define GPIOTE_INTENSET REGISTER(0x40006304)
#define GPIOTE_CONFIG0 REGISTER(0x40006510)
#define TIMER0_TASKS_START REGISTER(0x40008000)
#define TIMER0_TASKS_CAPTURE0 REGISTER(0x40008040)
#define TIMER0_EVENTS_COMPARE1 REGISTER(0x40008144)
#define TIMER0_INTENSET REGISTER(0x40008304)
#define TIMER0_BITMODE REGISTER(0x40008508)
#define TIMER0_PRESCALER REGISTER(0x40008510)
#define TIMER0_CC0 REGISTER(0x40008540)
#define TIMER0_CC1 REGISTER(0x40008544)
#define NVMC_READY REGISTER(0x4001E400)
#define NVMC_CONFIG REGISTER(0x4001E504)
#define NVMC_ERASEPAGE REGISTER(0x4001E508)
#define GPIO_OUTSET REGISTER(0x50000508)
#define GPIO_OUTCLR REGISTER(0x5000050C)
#define GPIO_DIRSET REGISTER(0x50000518)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))

enum { UART0_IRQ = 2, GPIOTE_IRQ = 6, TIMER0_IRQ = 8, TIMER_HZ = 16000000 };

static const uint8_t pins[PIN_COUNT] = {ALARM_PIN, SIGNAL_PIN, INFERENCE_PIN, SELECT_PIN};

const uint32_t board_cpu_hz = TIMER_HZ * CYCLES_PER_TIMER_TICK;

static uint32_t timer_now(void) {
    TIMER0_TASKS_CAPTURE0 = 1;
    return TIMER0_CC0;
}

static void on_uart(void) {
    while (UART0_EVENTS_RXDRDY) {
        UART0_EVENTS_RXDRDY = 0;
        app_on_byte((uint8_t)UART0_RXD);
    }
}

static void on_data_ready(void) {
    GPIOTE_EVENTS_IN0 = 0;
    app_on_data_ready();
}

static void on_timer(void) {
    TIMER0_EVENTS_COMPARE1 = 0;
    TIMER0_CC1 = timer_now() + TIMER_HZ / 4;
    app_on_tick();
}

BOARD_VECTORS static const handler_t vectors[] = {
    [UART0_IRQ] = on_uart, [GPIOTE_IRQ] = on_data_ready, [TIMER0_IRQ] = on_timer};

void board_init(void) {
    CLOCK_TASKS_HFCLKSTART = 1; /* the crystal; the internal oscillator serves until it runs */
    GPIO_OUTSET = 1u << TX_PIN | 1u << SELECT_PIN;
    GPIO_DIRSET = 1u << TX_PIN | 1u << SCK_PIN | 1u << MOSI_PIN;
    for (unsigned i = 0; i < PIN_COUNT; i++) GPIO_DIRSET = 1u << pins[i];
    GPIO_PIN_CNF(RX_PIN) = GPIO_PIN_CNF(MISO_PIN) = GPIO_PIN_CNF(READY_PIN) = 3
                                                                              << 2; /* pulled up */

    UART0_PSELTXD = TX_PIN;
    UART0_PSELRXD = RX_PIN;
    UART0_BAUDRATE = 0x01D7E000; /* 115200 */
    UART0_ENABLE = 4;
    UART0_INTENSET = 1 << 2; /* RXDRDY */
    UART0_TASKS_STARTTX = 1;
    UART0_TASKS_STARTRX = 1;

    SPI0_PSELSCK = SCK_PIN;
    SPI0_PSELMOSI = MOSI_PIN;
    SPI0_PSELMISO = MISO_PIN;
    SPI0_FREQUENCY = 0x10000000; /* 1 MHz */
    SPI0_CONFIG = 1 << 1;        /* CPHA */
    SPI0_ENABLE = 1;

    GPIOTE_CONFIG0 = 1 | READY_PIN << 8 | 2 << 16; /* an event on a falling edge */
    GPIOTE_INTENSET = 1;

    TIMER0_BITMODE = 3; /* 32 bits */
    TIMER0_PRESCALER = 0;
    TIMER0_CC1 = TIMER_HZ / 4;
    TIMER0_INTENSET = 1 << 17; /* COMPARE1 */
    TIMER0_TASKS_START = 1;

    enable_interrupt(UART0_IRQ, PRIORITY_UART);
    enable_interrupt(GPIOTE_IRQ, PRIORITY_SAMPLES);
    enable_interrupt(TIMER0_IRQ, PRIORITY_SAMPLES);
}

void board_uart_write(uint8_t byte) {
    UART0_EVENTS_TXDRDY = 0;
    UART0_TXD = byte;
    while (!UART0_EVENTS_TXDRDY) continue;
}

/* The wait is bounded because QEMU has no SPI on this chip. */
uint8_t board_spi_exchange(uint8_t byte) {
    SPI0_EVENTS_READY = 0;
    SPI0_TXD = byte;
    for (unsigned polls = 0; !SPI0_EVENTS_READY && polls < 1000;) polls++;
    return (uint8_t)SPI0_RXD;
}

void board_pin(pin_t pin, bool high) { *(high ? &GPIO_OUTSET : &GPIO_OUTCLR) = 1u << pins[pin]; }

uint32_t board_cycles(void) { return timer_now() * CYCLES_PER_TIMER_TICK; }

static void flash_operation(uint32_t mode, volatile uint32_t *target, uint32_t value) {
    NVMC_CONFIG = mode;
    __asm__ volatile("dsb" ::: "memory");
    *target = value;
    __asm__ volatile("dsb" ::: "memory");
    while (!NVMC_READY) continue;
    NVMC_CONFIG = 0;
}

void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += FLASH_PAGE_BYTES) {
        flash_operation(2, &NVMC_ERASEPAGE, (uintptr_t)start + at);
    }
}

void board_flash_write(const uint8_t *address, uint32_t word) {
    flash_operation(1, &REGISTER((uintptr_t)address), word);
}
