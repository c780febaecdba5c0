// What the example sketch uses of Arduino's interface.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { LOW, HIGH, OUTPUT, A0 }; // as a generic ESP32 board, it has no LED_BUILTIN

struct Uart {
    void begin(long baud);
    void println(const char *text);
    void write(const uint8_t *bytes, size_t count);
    int available();
    int read();
};
extern Uart Serial;

inline void pinMode(int, int) {}
inline void digitalWrite(int, int) {}
inline int analogRead(int) { return 512; }
uint32_t micros();
inline uint32_t millis() { return micros() / 1000; }

void setup();
void loop();
