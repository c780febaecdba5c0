/* The relative features, and the gate for detection. Each measure is a level over the wearer's own
 * baseline, a shape of the spectrum, or a change from frame to frame, so none depends on gain. Each
 * enters the row as its running means over 1, 4 and 32 s. */
#ifndef EDGE_RELATIVE_H
#define EDGE_RELATIVE_H

#include "../base/pass.h"
#include "../input/contact.h"
#include "muscle.h"
#include "novelty.h"
#include "rhythm.h"
#include "side.h"
#include "steadiness.h"

enum { CHANGES = 3 };
enum {
    MEASURE_SHARE = LEVELS, /* the levels' rises come first */
    MEASURE_PEAK_SHARE = MEASURE_SHARE + RHYTHM_BANDS,
    MEASURE_PEAK_BIN,
    MEASURE_CHANGE, /* of line length, amplitude and peak bin */
    FORMAT2_MEASURES = MEASURE_CHANGE + CHANGES,
    MEASURE_LIKENESS = FORMAT2_MEASURES,
    MEASURE_STEADY_PEAK,
    MEASURE_SURGE, /* how far the line length's rise is from its own mean over 4 s */
    FORMAT3_MEASURES,
    MEASURE_MEAN_RISE = FORMAT3_MEASURES, /* of the bands, whose own rises are then over this */
    MEASURE_NEW_HEIGHT,                   /* these five are of novelty.h */
    MEASURE_NEW_RISE,                     /* the height, and the mean rise */
    MEASURE_NEW_SHARPNESS,
    MEASURE_NEW_JUMP,
    MEASURE_NEW_SPREAD,
    MEASURES
};
enum {
    FIRST_MEASURED_FRAME = RHYTHM_FRAMES + 2, /* the high-pass settles in the first two */
    MOST_FRAMES = FIRST_MEASURED_FRAME + (1 << SLOWEST_SHIFT)
};
enum { RELATIVE_SCRATCH_BYTES = 4 * (RHYTHM_SAMPLES + 2) };

/* A saved state ends with this many bytes of it, of which the baseline is the first. Format 4's
 * other baselines lie just before. */
enum { RELATIVE_SAVED_BYTES = 588, FORMAT4_BASELINE_BYTES = 84 };

/* The running means of the measures lie behind it, and then the side inputs. */
typedef struct {
    baseline_t baseline;
    uint32_t lines[RHYTHM_FRAMES], amplitudes[RHYTHM_FRAMES];
    int16_t samples[RHYTHM_SAMPLES]; /* these three are rings of frames */
    rhythm_t rhythm;
    int16_t before[CHANGES];
    uint16_t oldest;         /* in the rings */
    uint16_t frames;         /* since the means began; it stops once that no longer matters */
    uint16_t rhythm_age;     /* frames since the spectrum was measured */
    steadiness_t steadiness; /* format 2 has no room from here on */
    muscle_t muscle;         /* nor has format 3 from here */
    novelty_t novelty;
} relative_t;

/* Each is within 2^23. */
typedef int32_t means_q8_t[MEANS];

static inline unsigned relative_measures(const model_t *model) {
    return from_format4(model)   ? MEASURES
           : from_format3(model) ? FORMAT3_MEASURES
                                 : FORMAT2_MEASURES;
}

static inline uint32_t bytes_before_means(const model_t *model) {
    if (from_format4(model)) return sizeof(relative_t);
    return from_format3(model) ? offsetof(relative_t, muscle) : offsetof(relative_t, steadiness);
}
EDGE_ASSUME(means_are_aligned, offsetof(relative_t, steadiness) % 4 == 0);

static inline uint32_t relative_bytes(const model_t *model) {
    return bytes_before_means(model) + relative_measures(model) * (uint32_t)sizeof(means_q8_t) +
           side_count(model) * (uint32_t)sizeof(side_t);
}

static inline means_q8_t *means_of(const relative_t *relative, const model_t *model) {
    return (means_q8_t *)((uintptr_t)relative + bytes_before_means(model));
}

static inline side_t *sides_of(const relative_t *relative, const model_t *model) {
    return (side_t *)(void *)(means_of(relative, model) + MEASURES);
}

/* How to take a frame. alarm.h says when the first two hold. */
typedef struct {
    bool hold;  /* the baseline learns nothing */
    bool hurry; /* the means move four times as fast */
    bool clips; /* as input_clips says */
} pace_t;

/* Adds a frame with signal, and fills in its line length and trend. Returns EDGE_OUTLIER and
 * EDGE_GATE_OPEN as they apply. `slow` may lie in `scratch`. */
unsigned edge_relative_step(relative_t *relative, const model_t *model, const slow_frame_t *slow,
                            pace_t pace, int32_t *scratch, edge_frame_t *frame);

/* Format 4's path for muscle. Call it first, for each frame, with signal or without. */
bool edge_relative_muscle(relative_t *relative, const model_t *model, const input_t *input,
                          edge_cause_t cause, const slow_frame_t *slow, pace_t pace, int step);

/* True until the gate can open. */
bool edge_relative_learning(const relative_t *relative);

/* After a long loss of signal, it forgets the last seconds. */
void edge_relative_restart(relative_t *relative, const model_t *model, edge_cause_t cause);

/* Writes the features, and returns where they end. */
int16_t *edge_relative_row(const relative_t *relative, const model_t *model, int16_t *row);

/* For a saved state. */
void edge_relative_pass(pass_t *pass, const relative_t *relative, const model_t *model);
bool edge_relative_valid(const relative_t *relative, const model_t *model);

/* For a new instance: takes only the baselines, from a state of that version whose fields end at
 * `end`. False if they are out of range. */
bool edge_relative_take_baselines(relative_t *relative, const model_t *model, const uint8_t *end,
                                  uint32_t version);

#endif
