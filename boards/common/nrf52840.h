/* The board interface on an nRF52840. The including file defines the pins, which are on port 0. */
#include "board.h"
#include "nrf_registers.h"

#define FICR_INFO_VARIANT REGISTER(0x10000104)
#define UICR_PSELRESET(n) REGISTER(0x10001200 + 4 * (n))
#define UICR_APPROTECT REGISTER(0x10001208)
#define APPROTECT_DISABLE REGISTER(0x40000558)
#define NVMC_ICACHECNF REGISTER(0x4001E540)

enum { UICR_APPROTECT_PALL_HWDISABLED = 0x5A, NVMC_ICACHECNF_CACHEEN = 1 << 0 };
enum { NRESET_PIN = 18, FLASH_PAGE_BYTES = 4096, CYCLES_PER_TIMER_TICK = 4 };

/* From build code F, the debug port locks at each reset unless both UICR and the firmware open it.
 * On earlier chips the same value in UICR would lock it. */
static bool locks_by_default(void) {
    const uint32_t build_code = FICR_INFO_VARIANT >> 8 & 0xFF;
    return build_code >= 'F' && build_code <= 'Z';
}

/* Returns true if it wrote. A setting that someone has made stays as it is. */
static bool set_if_erased(volatile uint32_t *setting, uint32_t value) {
    if (*setting != UINT32_MAX) return false;
    board_flash_write((const uint8_t *)(uintptr_t)setting, value);
    return true;
}

/* A chip erase clears UICR, and what is written there holds only from the next reset. */
static void start_nrf52840(void) {
    bool written = set_if_erased(&UICR_PSELRESET(0), NRESET_PIN);
    written |= set_if_erased(&UICR_PSELRESET(1), NRESET_PIN);
    if (locks_by_default()) {
        written |= set_if_erased(&UICR_APPROTECT, UICR_APPROTECT_PALL_HWDISABLED);
        APPROTECT_DISABLE = UICR_APPROTECT;
    }
    if (written) restart();
    NVMC_ICACHECNF = NVMC_ICACHECNF_CACHEEN;
}

#define CHIP_START start_nrf52840
#include "nrf.h"
