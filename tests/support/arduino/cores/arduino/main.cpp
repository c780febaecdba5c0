// Runs a sketch for two seconds of its own time, and then asks for a reset, which ends QEMU. Its
// serial port hears one HELLO.
#include "Arduino.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART0_DATA REGISTER(0x40004000)
#define UART0_CTRL REGISTER(0x40004008)
#define UART0_BAUDDIV REGISTER(0x40004010)
#define SCB_AIRCR REGISTER(0xE000ED0C)

Uart Serial;
static uint32_t now_us;

void Uart::begin(long baud) {
    UART0_BAUDDIV = 25000000 / baud;
    UART0_CTRL = 1;
}

void Uart::println(const char *text) {
    while (*text) UART0_DATA = *text++;
    UART0_DATA = '\n';
}

void Uart::write(const uint8_t *bytes, size_t count) {
    while (count--) UART0_DATA = *bytes++;
}

static const uint8_t hello[] = {0, 4, 1, 1, 1, 5, 15, 227, 33, 129, 0};
static size_t heard;
int Uart::available() { return now_us > 1500000 && heard < sizeof hello; }
int Uart::read() { return hello[heard++]; }

uint32_t micros() { return now_us; }

extern "C" void on_reset() {
    setup();
    for (; now_us < 2000000; now_us += 100) loop();
    SCB_AIRCR = 0x05FA0004;
    for (;;) continue;
}

extern "C" __attribute__((section(".vectors"))) void *const vectors[] = {(void *)0x20010000,
                                                                         (void *)on_reset};
