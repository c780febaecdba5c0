/* Opening a model: sizing and laying out the caller's memory. */
#include "instance.h"

static void *take(edge_t *edge, uint32_t *used, uint32_t bytes) {
    void *start = edge ? (uint8_t *)edge + *used : NULL;
    *used += bytes;
    return start;
}

/* Places the arrays behind the struct, widest element first, and returns the bytes in all. With no
 * instance it only counts. */
static uint32_t lay_out(edge_t *edge, const model_t *model, uint32_t scratch_bytes) {
    uint32_t used = EDGE_HEAD_BYTES;
    void *blocks = take(edge, &used, 8 * long_windows_length(model));
    void *scratch = take(edge, &used, scratch_bytes);
    void *block_squares = take(edge, &used, 4u * model->block_count);
    void *history = take(edge, &used, 2u * model->history_frames * frame_samples(model));
    void *block_sums = take(edge, &used, 2u * model->block_count);
    void *window = take(edge, &used, 2 * GATE_ENTRY * gate_span(model));
    void *row = take(edge, &used, 2 * edge_row_length(model));
    void *bins = take(edge, &used, model->curve_frames);
    if (edge) {
        edge->long_windows.blocks = blocks;
        edge->scratch = scratch;
        edge->gate.block_squares = block_squares;
        edge->history.samples = history;
        edge->gate.block_sums = block_sums;
        edge->gate.window = window;
        edge->row = row;
        edge->curve.bins = bins;
    }
    return (used + 7) & ~7u;
}

static void start(edge_t *edge, const model_t *model, uint32_t scratch_bytes,
                  score_function_t compiled) {
    uint32_t bytes = lay_out(NULL, model, scratch_bytes);
    for (uint32_t i = 0; i < bytes; i++) ((uint8_t *)edge)[i] = 0;
    lay_out(edge, model, scratch_bytes);
    edge->model = model;
    edge->compiled = compiled;
    edge->scratch_bytes = scratch_bytes;
    edge_curve_rebuild(&edge->curve);
}

void edge_reset(edge_t *edge) { start(edge, edge->model, edge->scratch_bytes, edge->compiled); }

edge_status_t edge_inspect(const void *model, size_t model_bytes, edge_info_t *info) {
    const model_t *header = model;
    uint32_t scratch_bytes;
    edge_status_t status = edge_model_check(model, model_bytes, &scratch_bytes);
    if (status != EDGE_OK) return status;
    info->id = join_words(header->id);
    info->memory_bytes = lay_out(NULL, header, scratch_bytes);
    info->state_bytes = edge_state_size(header);
    info->rate_hz = header->rate_hz;
    info->picovolts_per_count = join_words(header->picovolts_per_count);
    info->score_scale = join_words(header->score_scale);
    return EDGE_OK;
}

edge_status_t edge_open_compiled(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                                 size_t memory_bytes, score_function_t compiled) {
    const model_t *header = model;
    uint32_t scratch_bytes;
    *edge = NULL;
    edge_status_t status = edge_model_check(model, model_bytes, &scratch_bytes);
    if (status != EDGE_OK) return status;
    if (header->classifier == CLASSIFIER_COMPILED && !compiled) return EDGE_ERROR_UNSUPPORTED;
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (memory_bytes < lay_out(NULL, header, scratch_bytes)) return EDGE_ERROR_MEMORY;
    start(memory, header, scratch_bytes, compiled);
    *edge = memory;
    return EDGE_OK;
}

edge_status_t edge_open(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                        size_t memory_bytes) {
    return edge_open_compiled(edge, model, model_bytes, memory, memory_bytes, NULL);
}
