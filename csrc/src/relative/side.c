#include "side.h"

static void step(side_t *side) {
    if (side->frames_left == 0) {
        side->frames = 0;
        return;
    }
    side->frames_left--;
    if (side->frames < 1u << SLOWEST_SHIFT) side->frames++;
    const unsigned young = (unsigned)edge_word_length(side->frames) - 1;
    const int32_t value_q8 = side->value * 256;
    side->means_q8[0] += (value_q8 - side->means_q8[0]) >> smaller(young, 1);
    side->means_q8[1] += (value_q8 - side->means_q8[1]) >> smaller(young, 3);
    side->means_q8[2] += (value_q8 - side->means_q8[2]) >> young;
}

void edge_sides_step(side_t *sides, unsigned count) {
    while (count--) step(sides++);
}

int16_t *edge_sides_row(const side_t *sides, unsigned count, int16_t *row) {
    for (; count > 0; count--, sides++) {
        for (unsigned i = 0; i < MEANS; i++)
            *row++ = (int16_t)(sides->frames ? sides->means_q8[i] >> 8 : EDGE_SIDE_NONE);
    }
    return row;
}

bool edge_sides_valid(const side_t *sides, unsigned count) {
    for (; count > 0; count--, sides++) {
        for (unsigned i = 0; i < MEANS; i++) {
            if (magnitude(sides->means_q8[i]) > 1u << 23) return false;
        }
        if (sides->frames > 1u << SLOWEST_SHIFT) return false;
    }
    return true;
}
