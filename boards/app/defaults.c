/* What stands in where a board leaves a function out, and in a build with no radio. */
#include "board.h"
#include "carer.h"

#define DEFAULT __attribute__((weak))

DEFAULT const edge_flash_t *board_partition(void) { return NULL; }
DEFAULT void board_feed_watchdog(void) {}
DEFAULT reset_t board_reset_reason(void) { return RESET_POWER_UP; }
DEFAULT uint32_t board_time(void) { return board_cycles(); }
DEFAULT uint32_t board_time_hz(void) { return board_cpu_hz; }
DEFAULT bool board_erase_is_slow(void) { return false; }
DEFAULT battery_reading_t board_battery(void) { return (battery_reading_t){0, 0, 0, 0}; }

DEFAULT void carer_add_to(edge_platform_t *platform, memory_t *memory) {
    (void)platform, (void)memory;
}
DEFAULT void carer_start(edge_device_t *device) { (void)device; }
DEFAULT void carer_on_tick(edge_device_t *device) { (void)device; }
