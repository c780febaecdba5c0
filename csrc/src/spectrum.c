#include "spectrum.h"

#if EDGE_WITH_SPECTRUM

/* A real FFT of N points, as a complex one of N / 2 in radix 4. Each segment is scaled to 17 bits
 * and each pass divides by its radix, so no complex number exceeds 2^17.5 in size and its product
 * with a Q13 twiddle fits 32 bits: the Cortex-M0+ needs no long multiply. */
typedef struct {
    int32_t re, im;
} complex_t;

enum { QUARTER_TURN = 128, POWER_SHIFT = 10 };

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

/* Cosine and sine of an angle below three quarters of a turn. */
static inline complex_t twiddle(unsigned angle) {
    const int16_t *up = sine_q13 + angle % QUARTER_TURN,
                  *down = sine_q13 + QUARTER_TURN - angle % QUARTER_TURN;
    if (angle < QUARTER_TURN) return (complex_t){*down, *up};
    return angle < 2 * QUARTER_TURN ? (complex_t){-*up, *down} : (complex_t){-*down, -*up};
}

/* Multiplies by the twiddle's conjugate, and shifts down. */
static inline complex_t rotate(complex_t z, complex_t w, int shift) {
    return (complex_t){(z.re * w.re + z.im * w.im) >> shift, (z.im * w.re - z.re * w.im) >> shift};
}

/* Windows the segment and pads it with zeros. Returns the shift that brings it to 17 bits. */
EDGE_NOINLINE static int apply_window(const model_t *model, const int16_t *older,
                                      const int16_t *newer, int32_t *out) {
    const unsigned half = frame_samples(model);
    const uint16_t *weight = band_bins(model) + 2 * model->band_count;
    int32_t *left = out, *right = out + 2 * half;
    for (const int32_t *end = out + fft_length(model); right != end;) *right++ = 0;
    right = out + 2 * half;
    /* The window is symmetric about the newer frame's first sample. */
    int32_t seen = out[half] = newer[0] * weight[half];
    *left = older[0] * *weight;
    seen = (seen ^ sign_mask(seen)) | (*left ^ sign_mask(*left));
    for (newer += half; ++left != --right;) {
        int32_t w = *++weight, a = *++older * w, b = *--newer * w;
        *left = a;
        *right = b;
        seen |= (a ^ sign_mask(a)) | (b ^ sign_mask(b));
    }
    int bits = edge_bit_length((uint32_t)seen);
    return bits > 17 ? bits - 17 : 0;
}

static inline void swap(complex_t *a, complex_t *b) {
    int32_t re = a->re, im = a->im;
    a->re = b->re;
    a->im = b->im;
    b->re = re;
    b->im = im;
}

/* Puts z in bit-reversed order, by swapping two pairs for each even place in the lower half. */
EDGE_NOINLINE static void reverse_bits(complex_t *z, unsigned length) {
    const unsigned half = length / 2;
    for (unsigned i = 0, j = 0; i < half; i += 2) {
        swap(&z[i + 1], &z[j + half]);
        if (i < j) {
            swap(&z[i], &z[j]);
            swap(&z[i + half + 1], &z[j + half + 1]);
        }
        unsigned bit = half / 2;
        for (; j & bit; bit >>= 1) j ^= bit;
        j |= bit;
    }
}

/* Scales the input. Where the length is no power of 4, it is also the one pass of radix 2. */
EDGE_NOINLINE static void first_pass(complex_t *z, const complex_t *end, int shift, bool pairs) {
    for (; !pairs && z != end; z++) *z = (complex_t){z->re >> shift, z->im >> shift};
    for (shift++; z != end; z += 2) {
        int32_t a = z[0].re >> shift, b = z[1].re >> shift;
        z[0].re = a + b;
        z[1].re = a - b;
        a = z[0].im >> shift, b = z[1].im >> shift;
        z[0].im = a + b;
        z[1].im = a - b;
    }
}

/* In bit-reversed order, the second quarter is the one with the doubled angle. */
EDGE_NOINLINE static void radix4_pass(complex_t *z, const complex_t *end, unsigned span,
                                      unsigned step) {
    for (unsigned k = 0; k < span; k++) {
        const complex_t w1 = twiddle(k * step), w2 = twiddle(2 * k * step),
                        w3 = twiddle(3 * k * step);
        complex_t *at = z + k;
        for (const complex_t *last = end - 4 * span + k;; at += 4 * span) {
            const complex_t c = rotate(at[2 * span], w1, 15), d = rotate(at[3 * span], w3, 15);
            const complex_t sum = {c.re + d.re, c.im + d.im}, turned = {c.im - d.im, d.re - c.re};
            const complex_t b = rotate(at[span], w2, 15);
            int32_t a = at->re >> 2;
            at[0].re = a + b.re + sum.re;
            at[2 * span].re = a + b.re - sum.re;
            at[span].re = a - b.re + turned.re;
            at[3 * span].re = a - b.re - turned.re;
            a = at->im >> 2;
            at[0].im = a + b.im + sum.im;
            at[2 * span].im = a + b.im - sum.im;
            at[span].im = a - b.im + turned.im;
            at[3 * span].im = a - b.im - turned.im;
            if (at == last) break;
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
        const complex_t odd = {(a->im + b->im) >> 1, (b->re - a->re) >> 1}, t = rotate(odd, w, 13);
        int32_t even_re = (a->re + b->re) >> 1, even_im = (a->im - b->im) >> 1;
        b->re = even_re - t.re;
        b->im = even_im - t.im;
        a->re = even_re + t.re;
        a->im = even_im + t.im;
    }
}

/* Replaces each bin by two running totals of power: of the small bins in re, and of the large ones,
 * divided by 16, in im. By Parseval all power is below 2^35.1, so each fits 32 bits unsigned. */
EDGE_NOINLINE static void accumulate(complex_t *z, complex_t *last) {
    uint32_t fine = 0, coarse = 0;
    /* The end bins count half in a one-sided spectrum, and 181 / 256 is the root of a half. */
    z->re = (z->re * 181) >> 8;
    last->re = (last->re * 181) >> 8;
    for (; z <= last; z++) {
        int32_t re = z->re, im = z->im;
        if (EDGE_RARELY(((uint32_t)(re + 2048) | (uint32_t)(im + 2048)) >= 4096)) {
            coarse += (uint32_t)(re >> 2) * (uint32_t)(re >> 2) +
                      (uint32_t)(im >> 2) * (uint32_t)(im >> 2);
        } else {
            fine += (uint32_t)(re * re + im * im);
        }
        z->re = (int32_t)fine;
        z->im = (int32_t)coarse;
    }
}

/* The power from bin `first` to before `end`, with the segment's scaling undone: below 2^51. */
static uint64_t power_between(const complex_t *z, unsigned first, unsigned end, int shift) {
    uint32_t fine = (uint32_t)z[end - 1].re, coarse = (uint32_t)z[end - 1].im;
    if (first > 0) {
        fine -= (uint32_t)z[first - 1].re;
        coarse -= (uint32_t)z[first - 1].im;
    }
    return shift_left(fine + (uint64_t)coarse * 16, 2 * shift - POWER_SHIFT);
}

void edge_spectrum_add(uint64_t *sums, const model_t *model, const int16_t *older,
                       const int16_t *newer, int32_t *scratch) {
    complex_t *z = (complex_t *)scratch;
    const unsigned length = fft_length(model) / 2;
    const bool pairs = length == 128;
    unsigned step = QUARTER_TURN >> pairs;
    int shift = apply_window(model, older, newer, scratch);
    reverse_bits(z, length);
    first_pass(z, z + length, shift, pairs);
    for (unsigned span = 1u << pairs; span < length; span *= 4, step /= 4)
        radix4_pass(z, z + length, span, step);
    split(z, length, length == 64 ? 4 : length == 128 ? 2 : 1);
    accumulate(z, z + length);

    const uint16_t *bins = band_bins(model);
    sums[SUM_SEGMENTS]++;
    sums[SUM_POWER] += power_between(z, 0, length + 1, shift);
    for (unsigned band = 0; band < model->band_count; band++, bins += 2) {
        sums[SUM_BAND + band] += power_between(z, bins[0], bins[1], shift);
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
