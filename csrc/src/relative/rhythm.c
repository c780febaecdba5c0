#include "rhythm.h"

enum { FIRST_PEAK_BIN = 4, END_PEAK_BIN = 40 };

/* Each band has an even count of bins. */
static const uint8_t band_edges[RHYTHM_BANDS + 1] = {2, 6, 10, 16, 26, 40, 60};

static int16_t amplitude_q8(uint32_t power, int shift) {
    return (int16_t)((edge_log2_word_q8(power) >> 1) + 256 * shift);
}

static const bin_t *highest_of(const bin_t *bin, const bin_t *end) {
    const bin_t *peak = bin;
    for (uint32_t highest = 0; bin != end; bin += 2) {
        if (EDGE_RARELY(bin[0].power > highest)) highest = (peak = bin)->power;
        if (EDGE_RARELY(bin[1].power > highest)) highest = (peak = bin + 1)->power;
    }
    return peak;
}

uint32_t edge_rhythm_measure(rhythm_t *rhythm, const bin_t *bins, int shift) {
    const bin_t *bin = bins + band_edges[0];
    uint32_t total = 0, sum = 0;
    for (unsigned band = 0; band < RHYTHM_BANDS; band++) {
        const bin_t *end = bins + band_edges[band + 1];
        sum = 0;
        do {
            sum += bin[0].power + bin[1].power;
        } while ((bin += 2) != end);
        rhythm->bands[band] = amplitude_q8(sum, shift);
        total += sum;
    }
    rhythm->total = amplitude_q8(total, shift);

    /* The peak's range is all the bands but the last, less their first two bins. */
    const uint32_t around = total - sum - bins[2].power - bins[3].power;
    const bin_t *peak = highest_of(bins + FIRST_PEAK_BIN, bins + END_PEAK_BIN);
    rhythm->peak_share = (int16_t)(edge_log2_word_q8(peak->power) - edge_log2_word_q8(around));
    rhythm->peak_bin = (int16_t)edge_log2_word_q8((uint32_t)(peak - bins));
    return total - sum;
}
