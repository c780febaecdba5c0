/* The board interface on Nordic's nRF51 and nRF52. Pins are on port 0, but for the SPI's three. */
#include "front_end.h"
#include "nrf_chip.h"
#include "nrf_registers.h"
#include "pins.h"

enum { WATCHDOG_TICKS = 4 * 32768 };

static const uint8_t pins[PIN_COUNT] = {ALARM_PIN, SIGNAL_PIN, INFERENCE_PIN, SELECT_PIN};

uint32_t nrf_timer_now(void) {
    TIMER0_TASKS_CAPTURE0 = 1;
    return TIMER0_CC0;
}

void nrf_start_uart(void) {
    UART0_ENABLE = UART_ENABLE_ENABLED;
    UART0_INTENSET = UART_INTENSET_RXDRDY; /* QEMU ignores this before ENABLE */
    UART0_TASKS_STARTTX = 1;
    UART0_TASKS_STARTRX = 1;
}

void nrf_on_uart(void) {
    while (UART0_EVENTS_RXDRDY) {
        UART0_EVENTS_RXDRDY = 0;
        app_on_byte((uint8_t)UART0_RXD);
    }
}

uint32_t nrf_front_end_pull(void) {
    return front_end_facts.takes_pull_ups ? GPIO_PIN_CNF_PULL_PULLUP : 0;
}

static void set_up_pins(void) {
    const uint32_t output = GPIO_PIN_CNF_DIR_OUTPUT | GPIO_PIN_CNF_INPUT_DISCONNECT;
    GPIO_OUTSET = 1u << TX_PIN | 1u << SELECT_PIN;
    for (unsigned i = 0; i < PIN_COUNT; i++) GPIO_PIN_CNF(pins[i]) = output;
    GPIO_PIN_CNF(TX_PIN) = output;
    GPIO_PIN_CNF(MOSI_PIN) = output;
    /* The SPI reads its own clock back from the pin, so this input stays connected, as in nrfx. */
    GPIO_PIN_CNF(SCK_PIN) = GPIO_PIN_CNF_DIR_OUTPUT;
    GPIO_PIN_CNF(RX_PIN) = GPIO_PIN_CNF_PULL_PULLUP;
    GPIO_PIN_CNF(MISO_PIN) = nrf_front_end_pull();
    GPIO_PIN_CNF(READY_PIN) = nrf_front_end_pull();
}

void board_init(void) {
    nrf_start_chip();
    set_up_pins();
    WDT_CRV = WATCHDOG_TICKS;
    WDT_TASKS_START = 1;
    board_feed_watchdog(); /* it runs on through a restart that was asked for */

    UART0_PSELTXD = TX_PIN;
    UART0_PSELRXD = RX_PIN;
    UART0_BAUDRATE = UART_BAUDRATE_115200;

    SPI0_PSELSCK = SCK_PIN;
    SPI0_PSELMOSI = MOSI_PIN;
    SPI0_PSELMISO = MISO_PIN;
    board_spi_configure(1, 1000000);

    TIMER0_BITMODE = TIMER_BITMODE_32BIT;
    TIMER0_PRESCALER = 0;
    enable_interrupt(UART0_IRQ, PRIORITY_UART);
    nrf_start_events();
}

void board_feed_watchdog(void) { WDT_RR0 = WDT_RR_RELOAD; }

reset_t board_reset_reason(void) {
    const uint32_t reasons = POWER_RESETREAS;
    POWER_RESETREAS = reasons; /* they add up until they are cleared */
    /* Erratum 136 of the nRF52840: after the pin, the other bits may be set falsely. */
    if (reasons & POWER_RESETREAS_RESETPIN) return RESET_PIN;
    if (reasons & POWER_RESETREAS_DOG) return RESET_WATCHDOG;
    if (reasons & POWER_RESETREAS_LOCKUP) return RESET_FAULT;
    return reasons & POWER_RESETREAS_SREQ ? RESET_REQUEST : RESET_POWER_UP;
}

void board_uart_write(uint8_t byte) {
    UART0_EVENTS_TXDRDY = 0;
    UART0_TXD = byte;
    while (!UART0_EVENTS_TXDRDY) continue;
}

/* Each step of FREQUENCY doubles it, from 125 kHz to 8 MHz. */
void board_spi_configure(unsigned mode, uint32_t most_hz) {
    uint32_t frequency = SPI_FREQUENCY_K125;
    for (uint32_t next_hz = 250000; next_hz <= most_hz && next_hz <= 8000000; next_hz *= 2) {
        frequency *= 2;
    }
    SPI0_ENABLE = 0;
    SPI0_FREQUENCY = frequency;
    SPI0_CONFIG = mode == 1 ? SPI_CONFIG_CPHA_TRAILING : 0;
    SPI0_ENABLE = SPI_ENABLE_ENABLED;
}

/* The wait is bounded because QEMU has no SPI on this chip. */
uint8_t board_spi_exchange(uint8_t byte) {
    SPI0_EVENTS_READY = 0;
    SPI0_TXD = byte;
    for (unsigned polls = 0; !SPI0_EVENTS_READY && polls < 1000;) polls++;
    return (uint8_t)SPI0_RXD;
}

void board_pin(pin_t pin, bool high) { *(high ? &GPIO_OUTSET : &GPIO_OUTCLR) = 1u << pins[pin]; }

uint32_t board_cycles(void) { return nrf_timer_now() * nrf_cycles_per_timer_tick; }

void nrf_flash_operation(uint32_t mode, volatile uint32_t *target, uint32_t value) {
    NVMC_CONFIG = mode;
    finish_writes();
    *target = value;
    finish_writes();
    while (!NVMC_READY) continue;
    NVMC_CONFIG = NVMC_CONFIG_WEN_REN;
}

void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += nrf_flash_page_bytes) {
        board_feed_watchdog();
        nrf_erase_page((uintptr_t)start + at);
    }
}

void board_flash_write(const uint8_t *address, uint32_t word) {
    nrf_flash_operation(NVMC_CONFIG_WEN_WEN, &REGISTER((uintptr_t)address), word);
}
