/* The spectrum's shape over its own baseline. A small rhythm then stands out from the wearer's own
 * alpha, and EEG that is only louder shows nothing. */
#ifndef EDGE_NOVELTY_H
#define EDGE_NOVELTY_H

#include "baseline.h"
#include "power.h"

enum { NOVELTY_FIRST_BIN = 2, NOVELTY_BINS = 38 }; /* 1 to 20 Hz */

/* All are 256 log2 of an amplitude, or of a frequency. */
typedef struct {
    int16_t usual[NOVELTY_BINS];  /* the median of each bin over the mean of all */
    int16_t excess[NOVELTY_BINS]; /* over that, as a running mean */
    uint16_t age;                 /* of `usual`, in frames, stopping at BASELINE_LEARNT */
    int16_t height, sharpness;    /* of the highest excess; and over the bins a hertz away */
    int16_t peak_bin, jump;       /* where that is, and how far it has moved */
    int16_t spread;               /* the mean size of the excess */
} novelty_t;

/* For each new spectrum, which it overwrites. `frames` are those that it is to teach for: the time
 * since the last, or 0. */
void edge_novelty_step(novelty_t *novelty, const baseline_t *baseline, bin_t *bins, unsigned frames,
                       bool first);

#endif
