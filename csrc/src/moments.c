#include "moments.h"

#if EDGE_WITH_MOMENTS

/* Each loop is a function of its own, so that its variables fit a Cortex-M0+'s eight registers. */

#if EDGE_WITH_HJORTH || EDGE_WITH_SHAPE
EDGE_NOINLINE static void add_powers(uint64_t *sums, const int16_t *x, const int16_t *end) {
    int32_t sum = 0;
    uint64_t squares = 0;
    do {
        int32_t value = *x++;
        sum += value;
        squares = add_square(squares, value);
    } while (x != end);
    sums[SUM_X] += (uint64_t)(int64_t)sum;
    sums[SUM_X2] += squares;
}
#endif

#if EDGE_WITH_HJORTH
/* Differences that end at x[0] and later; the two samples before x[0] are read. */
EDGE_NOINLINE static void add_differences(uint64_t *sums, const int16_t *x, const int16_t *end) {
    int32_t last = x[-1], last_step = last - x[-2];
    uint64_t steps = 0, bends = 0;
    sums[SUM_D] += (uint64_t)(int64_t)(end[-1] - last);
    do {
        int32_t step = *x - last, bend = step - last_step;
        last = *x++;
        last_step = step;
        if (EDGE_RARELY((uint32_t)(bend + 65535) > 2 * 65535)) bend = 65535;
        steps = add_square(steps, step);
        bends = add_square(bends, bend);
    } while (x != end);
    sums[SUM_D2] += steps;
    sums[SUM_DD2] += bends;
}

static int32_t log_variance(uint64_t sum, uint64_t squares, uint32_t count) {
    return edge_log2_q8(squares * count - sum * sum) - 2 * edge_log2_q8(count);
}

static int16_t *hjorth(const uint64_t *sums, int32_t unit_log_q8, unsigned lost, int16_t *row) {
    uint32_t count = (uint32_t)sums[SUM_SAMPLES];
    int32_t signal = log_variance(sums[SUM_X], sums[SUM_X2], count);
    int32_t step = log_variance(sums[SUM_D], sums[SUM_D2], count - lost);
    /* The mean of dd is at most 2 max|d| / count, too small to matter. */
    int32_t bend = edge_log2_q8(sums[SUM_DD2]) - edge_log2_q8(count - 2 * lost);
    row[0] = (int16_t)saturate16(signal + 2 * unit_log_q8);
    row[1] = (int16_t)saturate16((step - signal) >> 1);
    row[2] = (int16_t)saturate16((bend + signal - 2 * step) >> 1);
    row[3] = (int16_t)saturate16(step + 2 * unit_log_q8);
    return row + 4;
}
#endif

#if EDGE_WITH_HIGUCHI
EDGE_NOINLINE static uint32_t lag_sum(const int16_t *x, const int16_t *before, unsigned count) {
    uint32_t sum = 0;
    do {
        count--;
        sum += magnitude(x[count] - before[count]);
    } while (count);
    return sum;
}

/* The dimension is 2 minus the slope of log mean |x[n] - x[n-k]| against log k. */
static int16_t higuchi(const uint64_t *sums, unsigned lost) {
    static const int16_t least_squares_q12[HIGUCHI_LAGS] = {-1418, -522, 3, 375, 663, 899};
    int32_t slope_q20 = 0;
    for (unsigned k = 1; k <= HIGUCHI_LAGS; k++) {
        uint32_t count = (uint32_t)sums[SUM_SAMPLES] - k * lost;
        slope_q20 +=
            least_squares_q12[k - 1] * (edge_log2_q8(sums[SUM_LAG + k - 1]) - edge_log2_q8(count));
    }
    return (int16_t)(512 - ((slope_q20 + 2048) >> 12));
}
#endif

#if EDGE_WITH_SHAPE
EDGE_NOINLINE static int headroom(const int16_t *x, const int16_t *end) {
    int32_t seen = 0;
    do {
        int32_t value = *x++;
        seen |= value ^ (value >> 31);
    } while (x != end);
    return 15 - edge_bit_length((uint32_t)seen);
}

/* The samples are scaled up to 16 bits and their squares down to 15, so that every product fits
 * 32 bits however quiet or loud the stretch is. */
EDGE_NOINLINE static void add_higher_powers(uint64_t *sums, const int16_t *x, const int16_t *end) {
    const int up = headroom(x, end);
    const int32_t gain = (int32_t)1 << up;
    int64_t cubes = 0;
    uint64_t fourths = 0;
    do {
        int32_t value = *x++ * gain, square = (value * value) >> 15;
        cubes += square * value;
        fourths = add_square(fourths, square);
    } while (x != end);
    sums[SUM_X3] += (uint64_t)((cubes * 32768) >> (3 * up));
    sums[SUM_X4] += (fourths << (30 - X4_SHIFT)) >> (4 * up);
}

/* numerator * 2^shift / denominator, rounded towards zero, by long division: the library's 64-bit
 * division is ten times the code. */
static uint64_t divide(uint64_t numerator, int shift, uint64_t denominator) {
    bool negative = numerator >> 63;
    if (negative) numerator = 0 - numerator;
    int bits = edge_bit_length(numerator);
    uint64_t remainder = 0, quotient = 0;
    numerator <<= (64 - bits) & 63;
    for (bits += shift; bits > 0; bits--) {
        remainder = remainder << 1 | numerator >> 63;
        numerator <<= 1;
        quotient <<= 1;
        if (remainder >= denominator) {
            remainder -= denominator;
            quotient++;
        }
    }
    return negative ? 0 - quotient : quotient;
}

static uint32_t square_root(uint32_t value) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << 15; bit; bit >>= 1) {
        if ((root + bit) * (root + bit) <= value) root += bit;
    }
    return root;
}

/* Moments are taken on a scale where the mean square lies between 2^19 and 2^22. The fourth is
 * then below 2^44 times the count. The arithmetic is unsigned, so it is defined for any sums. */
static int16_t *shape(const uint64_t *sums, int16_t *row) {
    uint64_t count = sums[SUM_SAMPLES];
    int up = (21 + edge_bit_length(count) - edge_bit_length(sums[SUM_X2])) >> 1;
    uint64_t mean = divide(sums[SUM_X], up, count), mean2 = mean * mean;
    uint64_t e2 = divide(sums[SUM_X2], 2 * up, count), e3 = divide(sums[SUM_X3], 3 * up, count);
    uint64_t e4 = divide(sums[SUM_X4], 4 * up + X4_SHIFT, count);
    uint32_t m2 = (uint32_t)(e2 - mean2);
    uint64_t m3 = e3 - mean * (3 * e2 - 2 * mean2);
    uint64_t m4 = e4 - mean * (4 * e3 - mean * (6 * e2 - 3 * mean2));
    row[0] = row[1] = 0;
    if (m2 > 0 && !(m4 >> 63)) {
        uint64_t skewness_q8 = divide(m3, 12, (uint64_t)m2 * square_root(m2 << 8));
        row[0] = (int16_t)saturate16((int32_t)skewness_q8);
        row[1] = (int16_t)(edge_log2_q8(m4) - 2 * edge_log2_q8(m2));
    }
    return row + 2;
}
#endif

void edge_moments_add(uint64_t *sums, unsigned groups, const int16_t *x, unsigned count,
                      bool joined) {
    (void)joined;
    sums[SUM_SAMPLES] += count;
#if EDGE_WITH_HJORTH || EDGE_WITH_SHAPE
    if (groups & (GROUP_HJORTH | GROUP_SHAPE)) add_powers(sums, x, x + count);
#endif
#if EDGE_WITH_HJORTH
    if (groups & GROUP_HJORTH) {
        if (!joined) {
            sums[SUM_D] += (uint64_t)(int64_t)(x[1] - x[0]);
            sums[SUM_D2] = add_square(sums[SUM_D2], x[1] - x[0]);
        }
        add_differences(sums, joined ? x : x + 2, x + count);
    }
#endif
#if EDGE_WITH_HIGUCHI
    for (unsigned k = 1; k <= HIGUCHI_LAGS && (groups & GROUP_HIGUCHI); k++) {
        sums[SUM_LAG + k - 1] += joined ? lag_sum(x, x - k, count) : lag_sum(x + k, x, count - k);
    }
#endif
#if EDGE_WITH_SHAPE
    if (groups & GROUP_SHAPE) add_higher_powers(sums, x, x + count);
#endif
}

int16_t *edge_moments_features(const uint64_t *sums, const model_t *model, unsigned groups,
                               bool joined, int16_t *row) {
    (void)model;
    (void)joined;
#if EDGE_WITH_HJORTH
    if (groups & GROUP_HJORTH) row = hjorth(sums, model->unit_log_q8, !joined, row);
#endif
#if EDGE_WITH_HIGUCHI
    if (groups & GROUP_HIGUCHI) *row++ = higuchi(sums, !joined);
#endif
#if EDGE_WITH_SHAPE
    if (groups & GROUP_SHAPE) row = shape(sums, row);
#endif
    return row;
}

#endif
