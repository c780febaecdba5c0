#include "gaps.h"

/* A gap is bridged by a straight line. Under strong hum a line would cut a hole in the hum, and a
 * hole is a spike that no filter removes, so there the hum is carried on across the gap. */

enum { TRIAL_SAMPLES = 4, NO_HUM = -1, LONGEST_RUN = 4096 };

static int16_t limited(int32_t value) {
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value < -INT16_MAX ? -INT16_MAX : value);
}

/* What x[0] would be if the samples before it were a constant plus the hum. The product is under
 * 2^16 * 3 * 2^13. */
static int32_t predict(const int16_t *x, int32_t hum_q13) {
    return (((x[-1] - x[-2]) * hum_q13 + 4096) >> 13) + x[-3];
}

/* The mains that predicts the samples before `x` at least four times as well as holding does. */
EDGE_SMALL static int find_hum(const int16_t *x, const extension_t *more) {
    uint32_t best = 0;
    int found = NO_HUM;
    for (int i = -TRIAL_SAMPLES; i < 0; i++) best += magnitude(x[i] - x[i - 1]);
    best /= 4;
    for (int mains = 0; mains < 2; mains++) {
        uint32_t error = 0;
        for (int i = -TRIAL_SAMPLES; i < 0; i++) {
            error += magnitude(x[i] - predict(x + i, more->hum_q13[mains]));
        }
        if (error < best) {
            best = error;
            found = mains;
        }
    }
    return found;
}

/* If a sample follows the gap, a ramp is added so as to arrive at it. */
EDGE_SMALL static void fill(int16_t *x, int32_t length, bool followed, const extension_t *more) {
    const int mains = find_hum(x, more);
    int16_t guess = 0;
    for (int32_t i = 0; i <= length; i++) {
        guess = mains == NO_HUM ? x[i - 1] : limited(predict(x + i, more->hum_q13[mains]));
        if (i < length) x[i] = guess;
    }
    if (!followed) return;
    const int32_t slope_q8 = (x[length] - guess) * 256 / (length + 1);
    for (int32_t i = 0; i < length; i++) x[i] = limited(x[i] + ((slope_q8 * (i + 1) + 128) >> 8));
}

EDGE_SMALL unsigned edge_gaps_repair(const input_t *input, const model_t *model, uint16_t *run) {
    int16_t *x = input->samples;
    unsigned longest = 0, before = *run;
    *run = 0;
    if (input->faults.lost + input->faults.railed == 0) return 0;
    for (unsigned start = 0; start < input->length; start++) {
        if (x[start] != GAP) continue;
        unsigned end = start;
        while (end < input->length && x[end] == GAP) end++;
        fill(x + start, (int32_t)(end - start), end < input->length, extension(model));
        unsigned length = end - start + (start == 0 ? before : 0);
        if (length > longest) longest = length;
        if (end == input->length) *run = (uint16_t)smaller(length, LONGEST_RUN);
        start = end;
    }
    return longest;
}
