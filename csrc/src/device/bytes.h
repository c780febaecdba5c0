/* Little-endian numbers at any address. */
#ifndef EDGE_BYTES_H
#define EDGE_BYTES_H

#include <stdint.h>

/* Free-running counters start here, so that a fault at their wrap shows in seconds, not months. */
#define NEAR_WRAP (UINT32_MAX - 1023)

static inline uint32_t whole_words(uint32_t bytes) { return (bytes + 3) & ~3u; }

static inline uint32_t get32(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline uint8_t *put32(uint8_t *at, uint32_t value) {
    for (unsigned i = 0; i < 4; i++) *at++ = (uint8_t)(value >> 8 * i);
    return at;
}

static inline uint8_t *put_bytes(uint8_t *out, const void *data, uint32_t length) {
    for (uint32_t i = 0; i < length; i++) *out++ = ((const uint8_t *)data)[i];
    return out;
}

#endif
