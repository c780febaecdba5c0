#include "spectrum.h"

#if EDGE_WITH_SPECTRUM

/* A real FFT of N points, as a complex one of N / 2. Each segment is scaled to 15 bits. The first
 * pass adds two bits and the others halve, so no complex number exceeds 2^17.5 in size, and its
 * product with a Q13 twiddle fits 32 bits: the Cortex-M0+ needs no long multiply. */
typedef struct {
    int32_t re, im;
} complex_t;

enum { QUARTER_TURN = 128, POWER_SHIFT = 14 };

/* 8192 sin(2 pi i / 512) */
static const int16_t sine_q13[QUARTER_TURN + 1] = {
    0,    101,  201,  302,  402,  502,  603,  703,  803,  903,  1003, 1102, 1202, 1301, 1401,
    1499, 1598, 1697, 1795, 1893, 1990, 2088, 2185, 2282, 2378, 2474, 2570, 2665, 2760, 2854,
    2948, 3042, 3135, 3228, 3320, 3411, 3503, 3593, 3683, 3773, 3862, 3950, 4038, 4125, 4212,
    4297, 4383, 4467, 4551, 4634, 4717, 4799, 4880, 4960, 5040, 5119, 5197, 5274, 5351, 5427,
    5501, 5575, 5649, 5721, 5793, 5863, 5933, 6002, 6070, 6137, 6203, 6268, 6333, 6396, 6458,
    6519, 6580, 6639, 6698, 6755, 6811, 6867, 6921, 6974, 7027, 7078, 7128, 7177, 7225, 7272,
    7317, 7362, 7405, 7448, 7489, 7529, 7568, 7606, 7643, 7679, 7713, 7746, 7779, 7809, 7839,
    7868, 7895, 7921, 7946, 7970, 7993, 8014, 8035, 8054, 8071, 8088, 8103, 8117, 8130, 8142,
    8153, 8162, 8170, 8177, 8182, 8186, 8190, 8191, 8192};

/* Cosine and sine of an angle of at most half a turn. */
static inline complex_t twiddle(unsigned angle) {
    if (angle <= QUARTER_TURN) return (complex_t){sine_q13[QUARTER_TURN - angle], sine_q13[angle]};
    return (complex_t){-sine_q13[angle - QUARTER_TURN], sine_q13[2 * QUARTER_TURN - angle]};
}

/* Windows the segment and pads it with zeros. Returns the shift that brings it to 15 bits. */
EDGE_NOINLINE static int apply_window(const model_t *model, const int16_t *older,
                                      const int16_t *newer, int32_t *out) {
    const uint16_t *hann = band_bins(model) + 2 * model->band_count;
    const uint16_t *middle = hann + frame_samples(model), *weight = hann;
    const int32_t *end = out + fft_length(model);
    int32_t seen = 0;
    do {
        int32_t value = *older++ * *weight++;
        seen |= value ^ (value >> 31);
        *out++ = value;
    } while (weight != middle);
    do {
        int32_t value = *newer++ * *weight--;
        seen |= value ^ (value >> 31);
        *out++ = value;
    } while (weight != hann);
    while (out != end) *out++ = 0;
    int bits = edge_bit_length((uint32_t)seen);
    return bits > 15 ? bits - 15 : 0;
}

EDGE_NOINLINE static void reverse_bits(complex_t *z, unsigned length) {
    for (unsigned i = 1, j = 0; i < length; i++) {
        unsigned bit = length >> 1;
        for (; j & bit; bit >>= 1) j ^= bit;
        j |= bit;
        if (i < j) {
            int32_t re = z[i].re, im = z[i].im;
            z[i].re = z[j].re;
            z[i].im = z[j].im;
            z[j].re = re;
            z[j].im = im;
        }
    }
}

/* The first two stages together, whose twiddles are only 1 and -j. */
EDGE_NOINLINE static void first_pass(complex_t *z, const complex_t *end, int shift) {
    do {
        int32_t a = z[0].re >> shift, b = z[1].re >> shift, c = z[2].re >> shift;
        int32_t d = z[3].re >> shift, low_re = a - b, high_re = c - d;
        z[0].re = (a + b) + (c + d);
        z[2].re = (a + b) - (c + d);
        a = z[0].im >> shift, b = z[1].im >> shift, c = z[2].im >> shift, d = z[3].im >> shift;
        z[0].im = (a + b) + (c + d);
        z[2].im = (a + b) - (c + d);
        z[1].re = low_re + (c - d);
        z[3].re = low_re - (c - d);
        z[1].im = (a - b) - high_re;
        z[3].im = (a - b) + high_re;
        z += 4;
    } while (z != end);
}

EDGE_NOINLINE static void later_pass(complex_t *z, unsigned length, unsigned span, unsigned step) {
    for (unsigned k = 0; k < span; k++) {
        const complex_t w = twiddle(k * step);
        for (unsigned i = k; i < length; i += 2 * span) {
            complex_t *a = &z[i], *b = a + span;
            int32_t re = (b->re * w.re + b->im * w.im) >> 14;
            int32_t im = (b->im * w.re - b->re * w.im) >> 14;
            int32_t half = a->re >> 1;
            a->re = half + re;
            b->re = half - re;
            half = a->im >> 1;
            a->im = half + im;
            b->im = half - im;
        }
    }
}

/* Separates the even and the odd samples' spectra and joins them into bins 0 to `length`. */
EDGE_NOINLINE static void split(complex_t *z, unsigned length, unsigned step) {
    z[length].re = z[0].re;
    z[length].im = z[0].im;
    unsigned angle = 0;
    for (complex_t *a = z, *b = z + length; a <= b; a++, b--, angle += step) {
        const complex_t w = {sine_q13[QUARTER_TURN - angle], sine_q13[angle]};
        int32_t odd_re = (a->im + b->im) >> 1, odd_im = (b->re - a->re) >> 1;
        int32_t re = (odd_re * w.re + odd_im * w.im) >> 13;
        int32_t im = (odd_im * w.re - odd_re * w.im) >> 13;
        int32_t even_re = (a->re + b->re) >> 1, even_im = (a->im - b->im) >> 1;
        b->re = even_re - re;
        b->im = even_im - im;
        a->re = even_re + re;
        a->im = even_im + im;
    }
}

/* Replaces each bin by the running total of power, its low word in re and its high word in im.
 * The two end bins count half, as a one-sided spectrum has them. */
EDGE_NOINLINE static void accumulate(complex_t *z, complex_t *last) {
    uint64_t total = 0;
    for (complex_t *bin = z; bin <= last; bin++) {
        uint32_t re = magnitude(bin->re), im = magnitude(bin->im);
        uint64_t power;
        if ((re | im) >> 15) {
            re >>= 4;
            im >>= 4;
            power = (uint64_t)(re * re + im * im) << 8;
        } else {
            power = re * re + im * im;
        }
        total += bin == z || bin == last ? power >> 1 : power;
        bin->re = (int32_t)(uint32_t)total;
        bin->im = (int32_t)(total >> 32);
    }
}

static uint64_t total_before(const complex_t *z, unsigned bin) {
    return bin ? (uint64_t)z[bin - 1].im << 32 | (uint32_t)z[bin - 1].re : 0;
}

/* Undoes the segment's scaling. By Parseval, power is at most 2^35 and shift at most 15. */
static uint64_t common_scale(uint64_t power, int shift) {
    int up = 2 * shift - POWER_SHIFT;
    return up >= 0 ? power << up : power >> -up;
}

void edge_spectrum_add(uint64_t *sums, const model_t *model, const int16_t *older,
                       const int16_t *newer, int32_t *scratch) {
    complex_t *z = (complex_t *)scratch;
    unsigned length = fft_length(model) / 2, step = QUARTER_TURN / 2;
    int shift = apply_window(model, older, newer, scratch);
    reverse_bits(z, length);
    first_pass(z, z + length, shift);
    for (unsigned span = 4; span < length; span *= 2, step /= 2) later_pass(z, length, span, step);
    split(z, length, step);
    accumulate(z, z + length);

    const uint16_t *bins = band_bins(model);
    sums[SUM_SEGMENTS]++;
    sums[SUM_POWER] += common_scale(total_before(z, length + 1), shift);
    for (unsigned band = 0; band < model->band_count; band++, bins += 2) {
        uint64_t power = total_before(z, bins[1]) - total_before(z, bins[0]);
        sums[SUM_BAND + band] += common_scale(power, shift);
    }
}

int16_t *edge_spectrum_features(const uint64_t *sums, const model_t *model, int16_t *row) {
    int32_t to_microvolts = model->spectrum_log_q8 - edge_log2_q8(sums[SUM_SEGMENTS]);
    int32_t total = edge_log2_q8(sums[SUM_POWER]);
    for (unsigned band = 0; band < model->band_count; band++) {
        int32_t power = edge_log2_q8(sums[SUM_BAND + band]);
        *row++ = (int16_t)saturate16(power + to_microvolts);
        *row++ = (int16_t)(power - total);
    }
    return row;
}

#endif
