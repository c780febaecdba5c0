#include "fixed.h"

EDGE_NOINLINE int edge_word_length(uint32_t value) { return word_length(value); }

int edge_bit_length(uint64_t value) {
    const uint32_t high = (uint32_t)(value >> 32);
    return edge_word_length(high ? high : (uint32_t)value) + (high ? 32 : 0);
}

EDGE_NOINLINE int32_t edge_log2_word_q8(uint32_t value) {
    /* 4096 log2(1 + i / 16) */
    static const uint16_t table[17] = {0,    358,  696,  1016, 1319, 1607, 1882, 2145, 2396,
                                       2637, 2869, 3092, 3307, 3514, 3715, 3908, 4096};
    if (value == 0) return 0;
    const int whole = word_length(value) - 1;
    const uint32_t top = value << (31 - whole) >> 19;
    const uint16_t *below = &table[(top >> 8) & 15];
    const int32_t fraction_q20 = below[0] * 256 + (below[1] - below[0]) * (int32_t)(top & 255);
    return ((whole << 20) + fraction_q20 + 2048) >> 12;
}

int32_t edge_log2_q8(uint64_t value) {
    const uint32_t high = (uint32_t)(value >> 32), low = (uint32_t)value;
    if (high == 0) return edge_log2_word_q8(low);
    const int down = edge_word_length(high);
    return edge_log2_word_q8(high << (32 - down) | low >> 1 >> (down - 1)) + 256 * down;
}

uint32_t edge_crc32_slowly(const void *data, size_t bytes) {
    /* The remainder of each four bits by the reflected polynomial 0xEDB88320. */
    static const uint32_t table[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC,
                                       0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
                                       0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                       0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    const uint8_t *next = data;
    uint32_t crc = UINT32_MAX;
    while (bytes--) {
        crc ^= *next++;
        crc = (crc >> 4) ^ table[crc & 15];
        crc = (crc >> 4) ^ table[crc & 15];
    }
    return ~crc;
}
