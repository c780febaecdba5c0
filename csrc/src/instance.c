/* Sizing and laying out the caller's memory. */
#include "instance.h"

static void *take(edge_t *edge, uint32_t *used, uint32_t bytes) {
    void *start = edge ? (uint8_t *)edge + *used : NULL;
    *used += (bytes + 3) & ~3u;
    return start;
}

/* What holds 64-bit numbers comes first. */
static void lay_out_wide(edge_t *edge, const model_t *model, uint32_t *used) {
    wide_t *wide = take(edge, used, WIDE_BYTES);
    void *blocks = take(edge, used, 8 * long_windows_length(model));
    void *block_squares = take(edge, used, 4u * model->block_count);
    void *history = take(edge, used, 2u * model->history_frames * frame_samples(model));
    void *block_sums = take(edge, used, 2u * model->block_count);
    void *window = take(edge, used, 2 * GATE_ENTRY * gate_span(model));
    void *bins = take(edge, used, model->curve_frames);
    if (!edge) return;
    edge->wide = wide;
    edge->long_windows.blocks = blocks;
    edge->gate.block_squares = block_squares;
    edge->history.samples = history;
    edge->gate.block_sums = block_sums;
    edge->gate.window = window;
    edge->curve.bins = bins;
    edge->curve.heights = wide->heights;
}

/* Places the arrays behind the struct, and returns the bytes in all. With no instance it only
 * counts. */
static uint32_t lay_out(edge_t *edge, const model_t *model, uint32_t scratch_bytes) {
    uint32_t used = EDGE_HEAD_BYTES;
    if (has_wide(model)) lay_out_wide(edge, model, &used);
    void *scratch = take(edge, &used, scratch_bytes);
    void *row = take(edge, &used, 2 * edge_row_length(model));
    if (has_input_stage(model)) {
        int16_t *past = take(edge, &used, 2 * (input_past(model) + input_length(model, 1)));
        if (edge) edge->input.samples = past + input_past(model);
    }
    void *relative = has_relative(model) ? take(edge, &used, sizeof(relative_t)) : NULL;
    if (edge) {
        edge->scratch = scratch;
        edge->row = row;
        edge->relative = relative;
    }
    return (used + 7) & ~7u;
}

uint32_t edge_instance_size(const model_t *model, uint32_t scratch_bytes) {
    return lay_out(NULL, model, scratch_bytes);
}

void edge_instance_start(edge_t *edge, const model_t *model, uint32_t scratch_bytes,
                         score_function_t compiled) {
    uint32_t bytes = edge_instance_size(model, scratch_bytes);
    for (uint32_t i = 0; i < bytes; i++) ((uint8_t *)edge)[i] = 0;
    lay_out(edge, model, scratch_bytes);
    edge->model = model;
    edge->compiled = compiled;
    edge->scratch_bytes = scratch_bytes;
    edge->input.length = (uint16_t)input_length(model, 0);
#if EDGE_WITH_WIDE
    if (has_wide(model)) edge_curve_rebuild(&edge->curve);
#endif
}
