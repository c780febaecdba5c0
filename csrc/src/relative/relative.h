/* The relative features, and the gate for detection. Each measure is a level over the wearer's own
 * baseline, a shape of the spectrum, or a change from frame to frame, so none depends on gain. Each
 * enters the row as its running means over 1, 4 and 32 s. */
#ifndef EDGE_RELATIVE_H
#define EDGE_RELATIVE_H

#include "../base/pass.h"
#include "../input/contact.h"
#include "rhythm.h"
#include "steadiness.h"

enum { CHANGES = 3, MEANS = 3 };
enum {
    MEASURE_SHARE = LEVELS, /* the levels' rises come first */
    MEASURE_PEAK_SHARE = MEASURE_SHARE + RHYTHM_BANDS,
    MEASURE_PEAK_BIN,
    MEASURE_CHANGE, /* of line length, amplitude and peak bin */
    FORMAT2_MEASURES = MEASURE_CHANGE + CHANGES,
    MEASURE_LIKENESS = FORMAT2_MEASURES,
    MEASURE_STEADY_PEAK,
    MEASURE_SURGE, /* how far the line length's rise is from its own mean over 4 s */
    MEASURES
};
enum { RELATIVE_SCRATCH_BYTES = 4 * (RHYTHM_SAMPLES + 2) };

/* A saved state ends with this many bytes of it, of which the baseline is the first. */
enum { RELATIVE_SAVED_BYTES = 588 };

typedef struct {
    baseline_t baseline;
    int32_t means_q8[EDGE_WITH_FORMAT3 ? MEASURES : FORMAT2_MEASURES][MEANS]; /* within 2^23 */
    uint32_t lines[RHYTHM_FRAMES], amplitudes[RHYTHM_FRAMES];
    int16_t samples[RHYTHM_SAMPLES]; /* these three are rings of frames */
    rhythm_t rhythm;
    int16_t before[CHANGES];
    uint16_t oldest;         /* in the rings */
    uint16_t frames;         /* since the means began; it stops once that no longer matters */
    uint16_t rhythm_age;     /* frames since the spectrum was measured */
    steadiness_t steadiness; /* last, since format 2 has no room for it */
} relative_t;

static inline uint32_t relative_bytes(const model_t *model) {
    return is_format3(model) ? sizeof(relative_t) : offsetof(relative_t, steadiness);
}

static inline unsigned relative_measures(const model_t *model) {
    return is_format3(model) ? MEASURES : FORMAT2_MEASURES;
}

/* What the alarm asks of a frame; alarm.h says when. */
typedef struct {
    bool hold;  /* the baseline learns nothing */
    bool hurry; /* the means move four times as fast */
} pace_t;

/* Adds a frame with signal, and fills in its line length and trend. Returns EDGE_OUTLIER and
 * EDGE_GATE_OPEN as they apply. `slow` may lie in `scratch`. */
unsigned edge_relative_step(relative_t *relative, const model_t *model, const slow_frame_t *slow,
                            pace_t pace, int32_t *scratch, edge_frame_t *frame);

/* True until the gate can open. */
bool edge_relative_learning(const relative_t *relative);

/* After a long loss of signal, it forgets the last seconds. */
void edge_relative_restart(relative_t *relative, const model_t *model, edge_cause_t cause);

/* Writes the features, and returns where they end. */
int16_t *edge_relative_row(const relative_t *relative, const model_t *model, int16_t *row);

/* For a saved state. */
void edge_relative_pass(pass_t *pass, const relative_t *relative, const model_t *model);
bool edge_relative_valid(const relative_t *relative, const model_t *model);

/* For a new instance: takes only the baseline, from the last RELATIVE_SAVED_BYTES of a state's
 * fields. False if that is out of range. */
bool edge_relative_take_baseline(relative_t *relative, const model_t *model, const uint8_t *saved);

#endif
