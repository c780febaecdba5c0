#include "steadiness.h"

/* Scaled down, the total is under 2^15 and no bin exceeds it, so a product is at most 2^30. */
static inline int32_t share_q15(const bin_t *bin, int down, uint32_t inverse_q30) {
    return (int32_t)(((bin->power >> down) * inverse_q30) >> 15);
}

/* Moves a mean towards the share, and returns the smaller of the two. */
static inline uint32_t follow(uint16_t *mean_q15, int32_t share, int shift,
                              uint32_t *greatest_q15) {
    const int32_t move = (share - *mean_q15) >> shift;
    const uint32_t mean = (uint32_t)(*mean_q15 + move);
    *(volatile uint16_t *)mean_q15 = (uint16_t)mean; /* see join_words */
    if (mean > *greatest_q15) *greatest_q15 = mean;
    return move < 0 ? (uint32_t)share : mean;
}

void edge_steadiness_step(steadiness_t *steadiness, const bin_t *bins, uint32_t total, int shift,
                          bool first) {
    uint16_t *means_q15 = steadiness->shares_q15;
    uint32_t greatest_q15 = 0;
    bins += STEADY_FIRST_BIN;
    const int bits = edge_word_length(total), down = bits > 15 ? bits - 15 : 0;
    const uint32_t inverse_q30 = total ? (1u << 30) / (total >> down) : 0;
    for (unsigned i = 0; first && i < STEADY_BINS; i++) {
        means_q15[i] = (uint16_t)share_q15(bins + i, down, inverse_q30);
    }
    uint32_t common_q15 =
        follow(means_q15, share_q15(bins, down, inverse_q30), shift, &greatest_q15);
    greatest_q15 = 0; /* the lowest bin is no peak */
    for (unsigned i = 1; i < STEADY_BINS; i++) {
        common_q15 +=
            follow(means_q15 + i, share_q15(bins + i, down, inverse_q30), shift, &greatest_q15);
    }
    steadiness->likeness_q11 = (int16_t)(common_q15 >> 4);
    *(volatile int16_t *)&steadiness->peak = (int16_t)(edge_log2_word_q8(greatest_q15) - 15 * 256);
}
