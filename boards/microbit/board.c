/* The BBC micro:bit, version 1: an nRF51822. The comments give the edge connector's pads. */
enum {
    TX_PIN = 24, /* to the USB serial port */
    RX_PIN = 25,
    ALARM_PIN = 3,     /* 0 */
    SIGNAL_PIN = 2,    /* 1 */
    INFERENCE_PIN = 1, /* 2 */
    READY_PIN = 18,    /* 8 */
    SCK_PIN = 23,      /* 13 */
    MISO_PIN = 22,     /* 14 */
    MOSI_PIN = 21,     /* 15 */
    SELECT_PIN = 16    /* 16 */
};
enum { FLASH_PAGE_BYTES = 1024, CYCLES_PER_TIMER_TICK = 1 };

#include "nrf.h"

const char board_name[] = "microbit";
