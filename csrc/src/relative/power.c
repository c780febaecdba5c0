/* A Hann window and a real FFT of 128 points, with the very arithmetic of base/fft.c. This is most
 * of a detector's cost, so here the one length has tables of its own, and each loop does one small
 * job that fits a Cortex-M0's registers. */
#include "power.h"

#include "../base/fft.h"

enum { LENGTH = RHYTHM_SAMPLES / 2, PAIRS_A_FRAME = SLOW_FRAME / 2 };

/* For each pair of samples in the window's first half: their weights, 16384 sin^2(pi (i + 1/2) /
 * 128), and the pair's number with its six bits reversed. */
typedef struct {
    int16_t q14[2];
    uint32_t place;
} window_t;
static const window_t hann[LENGTH / 2] = {
    {{2, 22}, 0},         {{62, 121}, 32},      {{199, 297}, 16},     {{413, 549}, 48},
    {{703, 875}, 8},      {{1064, 1271}, 40},   {{1494, 1734}, 24},   {{1989, 2259}, 56},
    {{2543, 2841}, 4},    {{3152, 3475}, 36},   {{3809, 4154}, 20},   {{4509, 4872}, 52},
    {{5244, 5622}, 12},   {{6007, 6397}, 44},   {{6791, 7189}, 28},   {{7589, 7991}, 60},
    {{8393, 8795}, 2},    {{9195, 9593}, 34},   {{9987, 10377}, 18},  {{10762, 11140}, 50},
    {{11512, 11875}, 10}, {{12230, 12575}, 42}, {{12909, 13232}, 26}, {{13543, 13841}, 58},
    {{14125, 14395}, 6},  {{14650, 14890}, 38}, {{15113, 15320}, 22}, {{15509, 15681}, 54},
    {{15835, 15971}, 14}, {{16087, 16185}, 46}, {{16263, 16322}, 30}, {{16362, 16382}, 62}};

/* 8192 times the cosine and sine that turn the last three quarters of 16 points, and of 64. */
static const complex_t twiddles16[12] = {{8192, 0}, {5793, 5793}, {0, 8192},     {-5793, 5793},
                                         {8192, 0}, {7568, 3135}, {5793, 5793},  {3135, 7568},
                                         {8192, 0}, {3135, 7568}, {-5793, 5793}, {-7568, -3135}};
static const complex_t twiddles64[48] = {
    {8192, 0},     {8035, 1598},  {7568, 3135},   {6811, 4551},   {5793, 5793},   {4551, 6811},
    {3135, 7568},  {1598, 8035},  {0, 8192},      {-1598, 8035},  {-3135, 7568},  {-4551, 6811},
    {-5793, 5793}, {-6811, 4551}, {-7568, 3135},  {-8035, 1598},  {8192, 0},      {8153, 803},
    {8035, 1598},  {7839, 2378},  {7568, 3135},   {7225, 3862},   {6811, 4551},   {6333, 5197},
    {5793, 5793},  {5197, 6333},  {4551, 6811},   {3862, 7225},   {3135, 7568},   {2378, 7839},
    {1598, 8035},  {803, 8153},   {8192, 0},      {7839, 2378},   {6811, 4551},   {5197, 6333},
    {3135, 7568},  {803, 8153},   {-1598, 8035},  {-3862, 7225},  {-5793, 5793},  {-7225, 3862},
    {-8035, 1598}, {-8153, -803}, {-7568, -3135}, {-6333, -5197}, {-4551, -6811}, {-2378, -7839}};

/* The same for 2 pi i / 128, from i = 2. */
static const complex_t twiddles128[LENGTH / 2 - 1] = {
    {8153, 803},  {8103, 1202}, {8035, 1598}, {7946, 1990}, {7839, 2378}, {7713, 2760},
    {7568, 3135}, {7405, 3503}, {7225, 3862}, {7027, 4212}, {6811, 4551}, {6580, 4880},
    {6333, 5197}, {6070, 5501}, {5793, 5793}, {5501, 6070}, {5197, 6333}, {4880, 6580},
    {4551, 6811}, {4212, 7027}, {3862, 7225}, {3503, 7405}, {3135, 7568}, {2760, 7713},
    {2378, 7839}, {1990, 7946}, {1598, 8035}, {1202, 8103}, {803, 8153},  {402, 8182},
    {0, 8192}};

static inline uint32_t bits_of(int32_t value) { return (uint32_t)(value ^ sign_mask(value)); }

/* Two neighbours, which lie aligned to four bytes. */
static inline complex_t pair_at(const int16_t *x) {
#if EDGE_ARM_DSP
    const uint32_t both = word_at(x);
    return (complex_t){(int16_t)both, (int32_t)both >> 16};
#else
    return (complex_t){x[0], x[1]};
#endif
}

/* Returns the bits that it uses. */
static inline uint32_t put(complex_t *to, int32_t re, int32_t im) {
    to->re = re;
    to->im = im;
    return bits_of(re) | bits_of(im);
}

/* A frame of the first second goes to its places in bit-reversed order, and its mirror image in
 * the second to the same places from the end. */
EDGE_NOINLINE static uint32_t window(const int16_t *early, const int16_t *late_end,
                                     const window_t *step, complex_t *z) {
    uint32_t seen = 0;
    for (const window_t *end = step + PAIRS_A_FRAME; step != end; step++, early += 2) {
        const uint32_t place = step->place;
        const complex_t w = pair_at(step->q14), a = pair_at(early), b = pair_at(late_end -= 2);
        seen |= put(z + place, a.re * w.re, a.im * w.im);
        seen |= put(z + (place ^ (LENGTH - 1)), b.re * w.im, b.im * w.re);
    }
    return seen;
}

static inline void turn_one(complex_t *z, const complex_t *w) {
    const int32_t re = z->re, im = z->im, cosine = w->re, sine = w->im;
    z->re = re * cosine + im * sine;
    z->im = im * cosine - re * sine;
}

/* Multiplies by each twiddle's conjugate. `join` shifts the products down. */
EDGE_NOINLINE static void turn(complex_t *z, const complex_t *w, const complex_t *end) {
    do {
        turn_one(z, w);
        turn_one(z + 1, w + 1);
        turn_one(z + 2, w + 2);
        turn_one(z + 3, w + 3);
        z += 4;
    } while ((w += 4) != end);
}

typedef struct {
    int32_t sum, rest;
} both_t;

static inline both_t add_and_subtract(int32_t a, int32_t b) {
    a = once(a);
    return (both_t){once(a + b), once(a - b)};
}

/* A butterfly of radix 4. In bit-reversed order, the second quarter has the doubled angle. */
static inline void join(complex_t *z, unsigned span, int first_shift, int shift) {
    complex_t *a = z, *b = a + span, *c = b + span, *d = c + span;
    const both_t ab_re = add_and_subtract(a->re >> first_shift, b->re >> shift);
    const both_t ab_im = add_and_subtract(a->im >> first_shift, b->im >> shift);
    const both_t cd_re = add_and_subtract(c->re >> shift, d->re >> shift);
    const both_t cd_im = add_and_subtract(c->im >> shift, d->im >> shift);
    a->re = ab_re.sum + cd_re.sum;
    a->im = ab_im.sum + cd_im.sum;
    c->re = ab_re.sum - cd_re.sum;
    c->im = ab_im.sum - cd_im.sum;
    b->re = ab_re.rest + cd_im.rest;
    b->im = ab_im.rest - cd_re.rest;
    d->re = ab_re.rest - cd_im.rest;
    d->im = ab_im.rest + cd_re.rest;
}

EDGE_NOINLINE static void join_into_4(complex_t *z, const complex_t *end, int shift) {
    for (; z != end; z += 4) join(z, 1, shift, shift);
}

EDGE_NOINLINE static void join_into_16(complex_t *z, const complex_t *end) {
    for (; z != end; z++) join(z, 4, 2, 15);
}

EDGE_NOINLINE static void join_into_64(complex_t *z, const complex_t *end) {
    for (; z != end; z++) join(z, 16, 2, 15);
}

static inline int32_t power_of(int32_t re, int32_t im) {
    const uint32_t a = (uint32_t)(re >> 2), b = (uint32_t)(im >> 2);
    return (int32_t)(a * a + b * b);
}

/* Separates the even and the odd samples' spectra, joins them into bins, and leaves the power of
 * each in its `re`. By Parseval all power is below 2^35.1, so after the shifts it fits 32 bits. */
EDGE_NOINLINE static void split_into_powers(complex_t *a, complex_t *b, const complex_t *w,
                                            const complex_t *end) {
    for (; w != end; a++, b--, w++) {
        const int32_t odd_re = (a->im + b->im) >> 1, odd_im = (b->re - a->re) >> 1;
        const int32_t re = (odd_re * w->re + odd_im * w->im) >> 13;
        const int32_t im = (odd_im * w->re - odd_re * w->im) >> 13;
        const both_t real = add_and_subtract((a->re + b->re) >> 1, re);
        const both_t imaginary = add_and_subtract((a->im - b->im) >> 1, im);
        b->re = power_of(real.rest, imaginary.rest);
        a->re = power_of(real.sum, imaginary.sum);
    }
}

int edge_power_spectrum(const int16_t *ring, unsigned oldest_frame, int32_t *scratch) {
    complex_t *z = (complex_t *)scratch;
    uint32_t seen = 0;
    for (unsigned frame = 0; frame < RHYTHM_FRAMES / 2; frame++) {
        const unsigned early = (oldest_frame + frame) % RHYTHM_FRAMES;
        const unsigned late = (oldest_frame + RHYTHM_FRAMES - 1 - frame) % RHYTHM_FRAMES;
        seen |= window(ring + early * SLOW_FRAME, ring + (late + 1) * SLOW_FRAME,
                       hann + frame * PAIRS_A_FRAME, z);
    }
    const int shift = fft_shift(seen);
    join_into_4(z, z + LENGTH, shift + 2);
    for (complex_t *group = z; group != z + LENGTH; group += 16) {
        turn(group + 4, twiddles16, twiddles16 + 12);
        join_into_16(group, group + 4);
    }
    turn(z + 16, twiddles64, twiddles64 + 48);
    join_into_64(z, z + 16);
    split_into_powers(z + 2, z + LENGTH - 2, twiddles128, twiddles128 + (LENGTH / 2 - 1));
    return shift;
}
