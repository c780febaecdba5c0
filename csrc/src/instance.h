/* What an edge_t holds, and the calls that only this project's own code makes. */
#ifndef EDGE_INSTANCE_H
#define EDGE_INSTANCE_H

#include "alarm.h"
#include "gate.h"
#include "relative.h"
#include "row.h"
#include "trend.h"

/* Ten seconds with no signal restart the short histories. The slow baselines are kept. */
enum { RESTART_FRAMES = 20 };

typedef int32_t (*score_function_t)(const int16_t *row);

/* The part of the wide-band stages that has a fixed size. */
typedef struct {
    filter_t filter;
    trend_t trend;
    uint16_t heights[CURVE_BINS];
} wide_t;

/* The same on every processor, however it aligns a 64-bit number. */
enum { WIDE_BYTES = 288 };
EDGE_ASSUME(room_for_the_wide_stages, sizeof(wide_t) <= WIDE_BYTES);

/* The stages that a model may leave out lie behind it, and cost no memory then. */
struct edge {
    input_t input;
    bool frame_ready;
    uint16_t silent_frames; /* in a row, stopping at RESTART_FRAMES */
    uint32_t scratch_bytes;
    const model_t *model;
    score_function_t compiled;
    int16_t *row;
    void *scratch;
    relative_t *relative;
    wide_t *wide;
    history_t history;
    long_windows_t long_windows;
    gate_t gate;
    curve_t curve;
    contact_t contact;
    edge_frame_t frame;
    alarm_t alarm;
};

/* Room for the struct, in a form that generated code can state for any processor. */
#define EDGE_HEAD_BYTES_FOR(pointer_bytes) (112 + 18 * (pointer_bytes))
#define EDGE_HEAD_BYTES EDGE_HEAD_BYTES_FOR(sizeof(void *))
EDGE_ASSUME(room_for_an_instance, sizeof(struct edge) <= EDGE_HEAD_BYTES);

/* The bytes of an instance of a checked model. */
uint32_t edge_instance_size(const model_t *model, uint32_t scratch_bytes);

/* Starts an instance of a checked model. */
void edge_instance_start(edge_t *edge, const model_t *model, uint32_t scratch_bytes,
                         score_function_t compiled);

/* Makes an instance as it was when opened. */
static inline void edge_reset(edge_t *edge) {
    edge_instance_start(edge, edge->model, edge->scratch_bytes, edge->compiled);
}

/* Fills the row and scores it, as a frame with these flags does when its gate is open. */
int32_t edge_infer(edge_t *edge, unsigned flags);

/* edge_open for a model whose trees are generated code. */
edge_status_t edge_open_compiled(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                                 size_t memory_bytes, score_function_t compiled);

#endif
