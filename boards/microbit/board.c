/* The BBC micro:bit, version 1. `edge firmware` writes pins.h from board.toml. */
#include "pins.h"

enum { FLASH_PAGE_BYTES = 1024, CYCLES_PER_TIMER_TICK = 1 };

#include "nrf.h"

const char board_name[] = "microbit";
