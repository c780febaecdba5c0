// What the example sketch uses of Arduino's interface.
#pragma once
#include <stdint.h>

enum { LOW, HIGH, OUTPUT, LED_BUILTIN, A0 };

struct Uart {
    void begin(long baud);
    void println(const char *text);
};
extern Uart Serial;

inline void pinMode(int, int) {}
inline void digitalWrite(int, int) {}
inline int analogRead(int) { return 512; }
uint32_t micros();

void setup();
void loop();
