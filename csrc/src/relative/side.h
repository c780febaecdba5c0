/* Side inputs: numbers that the user's firmware works out, one a frame. Each enters the row as its
 * running means, as the core's own measures do. */
#ifndef EDGE_SIDE_H
#define EDGE_SIDE_H

#include "../model/model.h"

enum { MEANS = 3, SLOWEST_SHIFT = 6 };

/* A value stands for five seconds. If no other has come by then, the input is missing. */
enum { SIDE_HOLDS_FRAMES = 10 };

typedef struct {
    int32_t means_q8[MEANS];
    int16_t value;
    uint8_t frames_left; /* in which the value stands */
    uint8_t frames;      /* since the means began, up to 2^SLOWEST_SHIFT; 0 while it is missing */
} side_t;
EDGE_ASSUME(sides_with_no_padding, sizeof(side_t) == 16);

/* Ends a frame, with signal or without. */
void edge_sides_step(side_t *sides, unsigned count);

/* Writes the features, and returns where they end. */
int16_t *edge_sides_row(const side_t *sides, unsigned count, int16_t *row);

bool edge_sides_valid(const side_t *sides, unsigned count);

/* What was given for the frame that has just ended. */
static inline int16_t side_given(const side_t *side) {
    return side->frames_left == SIDE_HOLDS_FRAMES - 1 ? side->value : (int16_t)EDGE_SIDE_NONE;
}

#endif
