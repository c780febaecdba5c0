/* An STM32F405RG on a board of your own. `edge firmware` writes pins.h from board.toml. */
#include "pins.h"

#include "stm32f4.h"

const char board_name[] = "stm32f405";
