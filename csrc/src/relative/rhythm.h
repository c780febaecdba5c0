/* The bands of the spectrum, and its peak. */
#ifndef EDGE_RHYTHM_H
#define EDGE_RHYTHM_H

#include "baseline.h"
#include "power.h"

/* Each is 256 log2 of a value. */
typedef struct {
    int16_t bands[RHYTHM_BANDS]; /* amplitude in 1-3, 3-5, 5-8, 8-13, 13-20 and 20-30 Hz */
    int16_t total;               /* amplitude in 1-30 Hz */
    int16_t spare;               /* the next two are copied together, so they are aligned */
    int16_t peak_share;          /* of the power in 2-20 Hz, in the highest bin there */
    int16_t peak_bin;            /* that bin, in half hertz */
} rhythm_t;

/* `shift` is what edge_power_spectrum returned. */
/* Returns the power of all bands but the last, which is that from 1 to 20 Hz. */
uint32_t edge_rhythm_measure(rhythm_t *rhythm, const bin_t *bins, int shift);

#endif
