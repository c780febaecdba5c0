#include "muscle.h"

#include "../input/resample.h"

/* What a look adds to the tally. Chewing is as loud as a convulsion, but has gaps. A look that
 * cannot tell, since the input is lost or at a rail, costs little. */
enum { LOUD = 2, GAP_IN_IT = -8, UNTOLD = -1, LOUD_FRAME = MUSCLE_LOOKS * LOUD };

/* A turn is 2^32. It is rounded up, by too little to cross into the next quarter within a frame. */
static uint32_t turn_a_sample(uint32_t mains_hz, uint32_t rate_hz) {
    return ((mains_hz << 26) / rate_hz + 1) << 6;
}

/* Hum that clips has harmonics, which fold into the band. It is known by its steps from sample to
 * sample, of which most keep time with the mains: their sum in one quarter of its cycle is far from
 * that in the opposite quarter. The sums are under 2^26. */
EDGE_NOINLINE static bool keeps_time(const input_t *input, unsigned rate_hz) {
    const uint32_t turn_50 = turn_a_sample(50, rate_hz), turn_60 = turn_a_sample(60, rate_hz);
    /* Both mains come round in a tenth of a second. */
    const unsigned length = input->length, period = rate_hz % 10 ? length : rate_hz / 10;
    int32_t quarters[2][4] = {{0}};
    uint32_t all = 0;
    for (unsigned first = 0; first < period; first++) {
        int32_t sum = 0;
        for (unsigned at = first; at < length; at += period) {
            const int16_t *x = input->samples + at;
            sum += x[0] - x[-1];
            all = add_magnitude(all, x[0] - x[-1]);
        }
        quarters[0][first * turn_50 >> 30] += sum;
        quarters[1][first * turn_60 >> 30] += sum;
    }
    for (unsigned i = 0; i < 4; i++) {
        const int32_t *quarter = &quarters[i / 2][i % 2];
        if (4 * magnitude(quarter[0] - quarter[2]) > all) return true;
    }
    return false;
}

/* Where most of a frame was bridged, the bridges are what the band holds. */
static bool can_look(const input_t *input, const model_t *model, edge_cause_t cause) {
    if (cause != EDGE_CAUSE_NONE && cause != EDGE_CAUSE_RAILED) return false;
    if (2 * (input->faults.railed + input->faults.lost) > input->length) return false;
    return !input_clips(input) || !keeps_time(input, model->rate_hz);
}

static void learn(muscle_t *muscle, int32_t level, int32_t step_q4) {
    int32_t move_q4 = 16 * level - muscle->quiet_q4;
    if (move_q4 > 16 * OCTAVE && muscle->age >= BASELINE_LEARNT) step_q4 = FAR_STEP_Q4;
    if (move_q4 > step_q4) move_q4 = step_q4;
    if (move_q4 < -step_q4) move_q4 = -step_q4;
    muscle->quiet_q4 += move_q4;
    if (muscle->age < BASELINE_LEARNT) muscle->age++;
}

bool edge_muscle_step(muscle_t *muscle, const model_t *model, const input_t *input,
                      edge_cause_t cause, const baseline_t *baseline, bool teaches, int step) {
    const format4_t *limits = format4_of(model);
    if (limits->muscle.taps == 0) return false;
    const int32_t step_q4 = edge_baseline_lead(baseline, &muscle->age);
    int32_t loud = (muscle->quiet_q4 >> 4) + limits->rise_q8[MOST_STEP + step];
    if (loud < limits->least_q8) loud = limits->least_q8;

    int32_t change = MUSCLE_LOOKS * UNTOLD;
    if (can_look(input, model, cause)) {
        int16_t parts[MUSCLE_OUTPUTS];
        edge_resample(input, model, limits->muscle, muscle_table(model), parts, MUSCLE_OUTPUTS);
        int32_t sum = change = 0;
        for (const int16_t *part = parts; part != parts + MUSCLE_OUTPUTS; part += 2) {
            const uint32_t power = (uint32_t)(part[0] * part[0]) + (uint32_t)(part[1] * part[1]);
            const int32_t level = edge_log2_word_q8(power) >> 1;
            if (level > loud) change += LOUD;
            if (level < loud - OCTAVE) change += input_clips(input) ? UNTOLD : GAP_IN_IT;
            sum += level;
        }
        if (teaches) learn(muscle, sum / MUSCLE_LOOKS, step_q4);
    }
    const uint32_t enough = smaller(LOUD_FRAME * limits->loud_frames[MOST_STEP + step], UINT16_MAX);
    const int32_t tally = muscle->age >= BASELINE_USABLE ? muscle->tally + change : 0;
    muscle->tally = (uint16_t)(tally < 0 ? 0 : smaller((unsigned)tally, enough));
    return change > 0 && muscle->tally == enough;
}
