/* What an edge_t holds, and the calls that only this project's own code makes. */
#ifndef EDGE_INSTANCE_H
#define EDGE_INSTANCE_H

#include "alarm.h"
#include "gate.h"
#include "row.h"
#include "trend.h"

/* Ten seconds with no signal restart the short histories. The slow baselines are kept. */
enum { RESTART_FRAMES = 20 };

typedef int32_t (*score_function_t)(const int16_t *row);

struct edge {
    const model_t *model;
    score_function_t compiled;
    int16_t *row;
    void *scratch;
    uint32_t scratch_bytes;
    uint16_t silent_frames; /* in a row, stopping at RESTART_FRAMES */
    bool frame_ready;
    edge_frame_t frame;
    alarm_t alarm;
    filter_t filter;
    trend_t trend;
    history_t history;
    long_windows_t long_windows;
    gate_t gate;
    curve_t curve;
};

/* Room for the struct, in a form that generated code can state for any processor. */
#define EDGE_HEAD_BYTES (376 + 14 * sizeof(void *))
typedef char edge_head_fits[sizeof(struct edge) <= EDGE_HEAD_BYTES ? 1 : -1];

/* edge_open for a model whose trees are generated code. */
edge_status_t edge_open_compiled(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                                 size_t memory_bytes, score_function_t compiled);

/* Makes an instance as it was when opened. */
void edge_reset(edge_t *edge);

uint32_t edge_state_size(const model_t *model);

#endif
