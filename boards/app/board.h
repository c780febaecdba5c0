/* What a board gives the application, and what it calls in return. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "edge/edge_device.h"

typedef enum {
    PIN_ALARM,     /* high during a warning */
    PIN_SIGNAL,    /* high while frames have signal: low means that nothing is being watched */
    PIN_INFERENCE, /* high while features and classifier run, for a power profiler */
    PIN_SELECT,    /* the front end's chip select */
    PIN_COUNT
} pin_t;

extern const char board_name[];
extern const uint32_t board_cpu_hz;

/* Starts the clocks, the UART at 115200 8N1, SPI in mode 1 at about 1 MHz, and the interrupts. */
void board_init(void);
void board_uart_write(uint8_t byte);
uint8_t board_spi_exchange(uint8_t byte);
void board_pin(pin_t pin, bool high);

/* Processor cycles, counting on through sleep, and wrapping at 2^32. On a board with its own
 * board_time, they need to count only while a host is there. */
uint32_t board_cycles(void);

/* A slot's start and size are whole erase units. Only erased words are written. */
void board_flash_erase(const uint8_t *start, uint32_t bytes);
void board_flash_write(const uint8_t *address, uint32_t word);

/* Mode 0 or 1, for a front end that wants other settings than board_init's. The ADS1299 does not.
 */
void board_spi_configure(unsigned mode, uint32_t most_hz);

/* A board may leave out the next seven: defaults.c has plain ones. */

/* For flash that is not written a word at a time. Leave the slots of memory.ld empty then. */
const edge_flash_t *board_partition(void);

/* Restarts the watchdog, which board_init has set to about four seconds. */
void board_feed_watchdog(void);

typedef enum { RESET_POWER_UP, RESET_PIN, RESET_WATCHDOG, RESET_FAULT, RESET_REQUEST } reset_t;

/* Why the chip last started. It is asked once, so it may clear what it reads. */
reset_t board_reset_reason(void);

/* A clock of 1 MHz or more that never stops, and wraps at 2^32. It may move in steps of 31 us. */
uint32_t board_time(void);
uint32_t board_time_hz(void);

/* True if an erase holds interrupts up for longer than any front end can wait. */
bool board_erase_is_slow(void);

typedef struct {
    uint32_t now_mv; /* 0 if it is not measured */
    uint32_t full_mv, low_mv, empty_mv;
} battery_reading_t;

battery_reading_t board_battery(void);

/* The board calls these from its interrupts. The last two must not interrupt each other. */
void app_on_byte(uint8_t byte);
void app_on_button(void);
void app_on_data_ready(void); /* the front end's ready pin has fallen */
void app_on_tick(void);

enum { TICKS_A_SECOND = 4 }; /* on average */

#endif
