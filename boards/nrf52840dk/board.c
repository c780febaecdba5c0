/* Nordic's nRF52840 DK. `edge firmware` writes pins.h from board.toml. */
#include "pins.h"

#include "nrf52840.h"

const char board_name[] = "nrf52840dk";
