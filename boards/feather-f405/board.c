/* Adafruit's Feather STM32F405 Express. `edge firmware` writes pins.h from board.toml. */
#include "pins.h"

#include "stm32f4.h"

const char board_name[] = "feather-f405";
