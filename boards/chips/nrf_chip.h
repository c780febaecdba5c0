/* How the nRF drivers fit together. nrf.c comes with one file for the chip, and one for its events:
 * nrf_awake.c, or nrf52840_sleep.c. */
#ifndef NRF_CHIP_H
#define NRF_CHIP_H

#include "board.h"

enum { TIMER_HZ = 16000000 };

/* From nrf.c. */
uint32_t nrf_timer_now(void);
uint32_t nrf_front_end_pull(void); /* for the PIN_CNF of MISO and ready */
void nrf_start_uart(void);
void nrf_on_uart(void);
void nrf_flash_operation(uint32_t mode, volatile uint32_t *target, uint32_t value);

/* From the chip's file, which also defines board_cpu_hz. It is started before anything else. */
extern const uint32_t nrf_flash_page_bytes, nrf_cycles_per_timer_tick;
void nrf_start_chip(void);
void nrf_erase_page(uint32_t address);

/* From the events' file, which has the interrupt vectors. They are started last. */
void nrf_start_events(void);

/* From nrf52840_sleep.c. Holding it returns once it runs. */
void nrf_hold_crystal(void);
void nrf_release_crystal(void);

#endif
