#include "crc.h"

/* A byte's remainder by the reflected polynomial 0xEDB88320 is the sum of its bits' remainders. */
#define TWO(sum) (sum), (sum) ^ 0x77073096u
#define FOUR(sum) TWO(sum), TWO((sum) ^ 0xEE0E612Cu)
#define EIGHT(sum) FOUR(sum), FOUR((sum) ^ 0x076DC419u)
#define SIXTEEN(sum) EIGHT(sum), EIGHT((sum) ^ 0x0EDB8832u)
#define THIRTY_TWO(sum) SIXTEEN(sum), SIXTEEN((sum) ^ 0x1DB71064u)
#define SIXTY_FOUR(sum) THIRTY_TWO(sum), THIRTY_TWO((sum) ^ 0x3B6E20C8u)
#define HALF(sum) SIXTY_FOUR(sum), SIXTY_FOUR((sum) ^ 0x76DC4190u)
static const uint32_t remainders[256] = {HALF(0u), HALF(0xEDB88320u)};

static inline uint32_t shift_byte_out(uint32_t crc) { return crc >> 8 ^ remainders[crc & 255]; }

uint32_t edge_crc32(const void *data, size_t bytes) {
    const uint8_t *next = data, *const end = next + bytes;
    uint32_t crc = UINT32_MAX;
    while (next != end && (uintptr_t)next % 4) crc = shift_byte_out(crc ^ *next++);
    for (size_t words = (size_t)(end - next) / 4; words > 0; words--, next += 4) {
        crc = shift_byte_out(shift_byte_out(crc ^ word_at(next)));
        crc = shift_byte_out(shift_byte_out(crc));
    }
    while (next != end) crc = shift_byte_out(crc ^ *next++);
    return ~crc;
}
