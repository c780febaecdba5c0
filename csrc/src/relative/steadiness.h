/* How steady the rhythm is. A gait keeps its pace for minutes, where a seizure's drifts. */
#ifndef EDGE_STEADINESS_H
#define EDGE_STEADINESS_H

#include "power.h"

/* Bins of half a hertz, so 1 to 20 Hz. */
enum { STEADY_FIRST_BIN = 2, STEADY_BINS = 38 };

typedef struct {
    uint16_t shares_q15[STEADY_BINS]; /* the running mean of each bin's share of the power */
    int16_t likeness_q11;             /* the share that the newest spectrum has in common with it */
    int16_t peak;                     /* 256 log2 of its greatest share above 1 Hz */
} steadiness_t;

/* Adds a spectrum, whose bins add up to under 2^32. The `first` becomes the mean. */
/* The mean is over 2^shift spectra. */
void edge_steadiness_step(steadiness_t *steadiness, const bin_t *bins, uint32_t total, int shift,
                          bool first);

#endif
