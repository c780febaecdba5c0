/* A board for the host: the real application over a UART, flash and clock that a test controls. */
#include <setjmp.h>
#include <string.h>

#include "app.h"
#include "memory_map.h"

enum { MODEL_SLOT = 0x3000, STATE_SLOT = 0x1000 };

const char board_name[] = "fake";
const uint32_t board_cpu_hz = 16000000;

uint8_t fake_sent[1 << 16], fake_pins[PIN_COUNT];
uint32_t fake_sent_count, fake_cycles, fake_inferences, fake_erases;
int32_t fake_power_left = -1; /* flash operations until the power fails; negative for never */
uint8_t (*fake_spi)(int selected, int byte); /* the byte is -1 when only the select pin moves */
_Alignas(8) uint8_t fake_flash[2 * MODEL_SLOT + 2 * STATE_SLOT];

static _Alignas(8) uint8_t arena[15472];
static jmp_buf power_failed;

memory_t board_memory(void) {
    return (memory_t){{fake_flash, MODEL_SLOT},
                      {fake_flash + 2 * MODEL_SLOT, STATE_SLOT},
                      arena,
                      sizeof arena,
                      0};
}

void board_feed_watchdog(void) {}
uint32_t board_stack_used(void) { return 0; }
void board_uart_write(uint8_t byte) { fake_sent[fake_sent_count++ % sizeof fake_sent] = byte; }
uint8_t board_spi_exchange(uint8_t byte) {
    return fake_spi ? fake_spi(!fake_pins[PIN_SELECT], byte) : 0xFF;
}

void board_pin(pin_t pin, bool high) {
    fake_pins[pin] = high;
    fake_inferences += pin == PIN_INFERENCE && high;
    if (pin == PIN_SELECT && fake_spi) fake_spi(!high, -1);
}

/* Time passes while the application waits, in coarse steps while there is no chip to mind. */
uint32_t board_cycles(void) { return fake_cycles += fake_spi ? 8 : 100000; }

static void spend_power(void) {
    if (fake_power_left > 0) fake_power_left--;
    if (fake_power_left == 0) longjmp(power_failed, 1);
}

void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    fake_erases++;
    for (uint32_t at = 0; at < bytes; at += 1024) {
        spend_power();
        memset(fake_flash + (start - fake_flash) + at, 0xFF, 1024);
    }
}

/* As in real flash, a write can only clear bits. Power can fail halfway through a word. */
void board_flash_write(const uint8_t *address, uint32_t word) {
    for (unsigned i = 0; i < 4; i++) {
        if (i % 2 == 0) spend_power();
        fake_flash[address - fake_flash + i] &= (uint8_t)(word >> 8 * i);
    }
}

void fake_boot(void) {
    fake_power_left = -1;
    memset(arena, 0xA5, sizeof arena);
    app_init(RESET_POWER_UP);
}

void fake_receive(const uint8_t *bytes, size_t count) {
    if (fake_power_left == 0 || setjmp(power_failed)) return;
    for (size_t i = 0; i < count; i++) app_on_byte(bytes[i]);
    while (app_has_work()) app_work();
}
