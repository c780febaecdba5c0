/* The wide-band family, which predictors and networks read:
 *
 *     filter -> trend and curve -> the published gate -> window features
 *
 * This module owns its memory, its step and restart, its part of the row, the checks of its
 * settings, and what it saves. */
#ifndef EDGE_WIDE_H
#define EDGE_WIDE_H

#include "../base/layout.h"
#include "../base/pass.h"
#include "../input/input.h"
#include "gate.h"
#include "trend.h"
#include "windows.h"

typedef struct {
    filter_t filter;
    trend_t trend;
    curve_t curve;
    gate_t gate;
    history_t history;
    long_windows_t long_windows;
} wide_t;

/* Room for the struct on any processor, however it aligns a 64-bit number. */
enum { WIDE_POINTERS = 6, WIDE_BYTES = 336 + WIDE_POINTERS * sizeof(void *) };
EDGE_ASSUME(room_for_the_wide_stages, sizeof(wide_t) <= WIDE_BYTES);

/* For a model. The tables may be checked only once they are known to lie inside it. */
bool edge_wide_settings_valid(const model_t *model);
bool edge_wide_tables_valid(const model_t *model);
unsigned edge_wide_row_length(const model_t *model);

/* Takes its memory, which must be zeroed and aligned to eight bytes, and starts in it. */
wide_t *edge_wide_lay_out(layout_t *layout, const model_t *model);

/* Adds the input's full frame. With signal it fills in the frame's values and returns its flags. */
unsigned edge_wide_step(wide_t *wide, const model_t *model, const input_t *input, bool has_signal,
                        void *scratch, edge_frame_t *frame);

/* Forgets the short histories, and keeps the slow baselines. */
void edge_wide_restart(wide_t *wide, const model_t *model);

/* True until the curve has filled, unless the gate is always open. */
static inline bool wide_learning(const wide_t *wide, const model_t *model) {
    return !model->always_open && wide->curve.filled < model->curve_frames;
}

/* Forgets all but the baselines of the trend and of the gate. */
void edge_wide_keep_baselines(wide_t *wide, const model_t *model);

/* Writes its features of the newest frame. */
void edge_wide_row(const wide_t *wide, const model_t *model, const edge_frame_t *frame,
                   void *scratch, int16_t *row);

/* A saved state holds the family in four parts, with others' fields between them. */
typedef enum { WIDE_SUMS, WIDE_PAST, WIDE_COUNTERS, WIDE_ARRAYS } wide_part_t;

void edge_wide_pass(pass_t *pass, const wide_t *wide, const model_t *model, wide_part_t part);

/* Checks what was restored, and works out what follows from it. */
bool edge_wide_restored(wide_t *wide, const model_t *model);

#endif
