#include "novelty.h"

enum { MEAN_SHIFT = 2, ONE_38TH_Q14 = 431, LEVEL_OFFSET = 3840 };

/* 128 log2, as straight lines between the powers of two. It is under 2^12. Only differences are
 * used, so LEVEL_OFFSET is taken off, which saves an addition. */
static inline int32_t rough_level(uint32_t power) {
    const int bits = word_length(power);
    return 128 * bits + (int32_t)(power << (32 - bits) >> 24) - 256 - LEVEL_OFFSET;
}

/* Leaves each bin's level in place of its power, and returns their mean. */
EDGE_NOINLINE static int32_t take_levels(bin_t *bins) {
    int32_t sum = NOVELTY_BINS * LEVEL_OFFSET;
    for (bin_t *bin = bins; bin != bins + NOVELTY_BINS; bin += 2) {
        const int32_t first = rough_level(bin[0].power | 1), second = rough_level(bin[1].power | 1);
        bin[0].power = (uint32_t)first;
        bin[1].power = (uint32_t)second;
        sum += first + second;
    }
    return (sum * ONE_38TH_Q14 >> 14) - LEVEL_OFFSET;
}

static inline void move_median(int16_t *usual, int32_t shape, int32_t step) {
    const int32_t before = once(*usual), move = shape - before, held = move > step ? step : move;
    *(volatile int16_t *)usual = (int16_t)(before + once(held < -step ? -step : held));
}

/* Each median is of the bin, smoothed over its neighbours. */
EDGE_NOINLINE static void learn(int16_t *usual, bin_t *bin, int32_t mean, int32_t step) {
    bin[NOVELTY_BINS].power = bin[NOVELTY_BINS - 1].power;
    /* Taking twice the mean from every second level takes it once from each smoothed one. */
    int32_t level = (int32_t)bin->power, with_lower = 2 * (level - mean);
    for (const int16_t *end = usual + NOVELTY_BINS; usual != end; usual += 2, bin += 2) {
        const int32_t next = (int32_t)bin[1].power - 2 * mean, with_next = level + next;
        move_median(usual, (with_lower + with_next) >> 2, step);
        level = (int32_t)bin[2].power;
        with_lower = next + level;
        move_median(usual + 1, (with_next + with_lower) >> 2, step);
    }
}

EDGE_SMALL static void start_excess(novelty_t *novelty, const bin_t *bins, int32_t mean) {
    for (unsigned i = 0; i < NOVELTY_BINS; i++) {
        novelty->excess[i] = (int16_t)((int32_t)bins[i].power - mean - novelty->usual[i]);
    }
}

static inline int32_t follow(int16_t *excess, int32_t now) {
    const int32_t mean = *excess + ((now - *excess) >> MEAN_SHIFT);
    *(volatile int16_t *)excess = (int16_t)mean;
    return mean;
}

/* Returns the sum of their sizes. */
EDGE_NOINLINE static uint32_t follow_excess(novelty_t *novelty, const bin_t *bin, int32_t mean) {
    uint32_t sum = 0;
    int16_t *excess = novelty->excess;
    for (const int16_t *usual = novelty->usual; usual != novelty->usual + NOVELTY_BINS;
         usual += 2, excess += 2, bin += 2) {
        sum = add_magnitude(sum, follow(excess, (int32_t)bin[0].power - mean - usual[0]));
        sum = add_magnitude(sum, follow(excess + 1, (int32_t)bin[1].power - mean - usual[1]));
    }
    return sum;
}

static void describe(novelty_t *novelty, bool first) {
    const int16_t *excess = novelty->excess, *peak = excess + 2;
    int32_t highest = *peak;
    for (const int16_t *each = peak; each != excess + NOVELTY_BINS - 2; each += 2) {
        if (EDGE_RARELY(each[0] > highest)) highest = *(peak = each);
        if (EDGE_RARELY(each[1] > highest)) highest = *(peak = each + 1);
    }
    const int32_t peak_bin = edge_log2_word_q8(NOVELTY_FIRST_BIN + (uint32_t)(peak - excess));
    volatile novelty_t *out = novelty; /* see join_words */
    out->height = *peak;
    out->sharpness = (int16_t)(*peak - ((peak[-2] + peak[2]) >> 1));
    out->jump = (int16_t)(first ? 0 : magnitude(peak_bin - novelty->peak_bin));
    out->peak_bin = (int16_t)peak_bin;
}

void edge_novelty_step(novelty_t *novelty, const baseline_t *baseline, bin_t *bins, unsigned frames,
                       bool first) {
    bins += NOVELTY_FIRST_BIN;
    const int32_t mean = take_levels(bins), step_q4 = edge_baseline_lead(baseline, &novelty->age);
    if (frames > 0) {
        learn(novelty->usual, bins, mean, step_q4 * (int32_t)frames >> 4);
        novelty->age = (uint16_t)smaller(novelty->age + frames, BASELINE_LEARNT);
    }
    if (first) start_excess(novelty, bins, mean);
    const uint32_t sum = follow_excess(novelty, bins, mean);
    novelty->spread = (int16_t)(sum * ONE_38TH_Q14 >> 14);
    describe(novelty, first);
}
