/* Nordic's nRF52840 DK. All pins are on port 0. */
enum {
    TX_PIN = 6, /* to the debugger's serial port */
    RX_PIN = 8,
    ALARM_PIN = 3,
    SIGNAL_PIN = 4,
    INFERENCE_PIN = 2,
    READY_PIN = 27,
    SELECT_PIN = 28,
    MOSI_PIN = 29,
    MISO_PIN = 30,
    SCK_PIN = 31
};
enum { FLASH_PAGE_BYTES = 4096, CYCLES_PER_TIMER_TICK = 4 };

#include "nrf.h"

const char board_name[] = "nrf52840dk";
