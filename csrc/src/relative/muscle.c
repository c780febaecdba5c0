#include "muscle.h"

#include "../input/resample.h"

/* What a look adds to the tally. Chewing is as loud as a convulsion, but has gaps. A look that
 * cannot tell, since the input is lost or at a rail, costs little. */
enum { LOUD = 2, GAP_IN_IT = -8, UNTOLD = -1, LOUD_FRAME = MUSCLE_LOOKS * LOUD };

/* Hum that clips has harmonics, which fold into the band. It is known by its steps from sample to
 * sample, of which most keep time with the mains. The sums are under 2^26. */
static bool keeps_time(const input_t *input, unsigned rate_hz, unsigned mains_hz) {
    int32_t in_phase = 0, a_quarter_on = 0;
    uint32_t all = 0, phase = 0; /* a whole cycle is 4 * rate_hz */
    for (const int16_t *x = input->samples; x != input->samples + input->length; x++) {
        const int32_t step = x[0] - x[-1];
        in_phase += phase < 2 * rate_hz ? step : -step;
        a_quarter_on += phase < rate_hz || phase >= 3 * rate_hz ? step : -step;
        all += magnitude(step);
        phase += 4 * mains_hz;
        if (phase >= 4 * rate_hz) phase -= 4 * rate_hz;
    }
    return 2 * (magnitude(in_phase) + magnitude(a_quarter_on)) > all;
}

/* Where most of a frame was bridged, the bridges are what the band holds. */
static bool can_look(const input_t *input, const model_t *model, edge_cause_t cause) {
    if (cause != EDGE_CAUSE_NONE && cause != EDGE_CAUSE_RAILED) return false;
    if (2 * (input->faults.railed + input->faults.lost) > input->length) return false;
    return !input_clips(input) ||
           !(keeps_time(input, model->rate_hz, 50) || keeps_time(input, model->rate_hz, 60));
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
