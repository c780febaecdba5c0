/* Sizing and laying out the caller's memory. */
#include "instance.h"

unsigned edge_row_length(const model_t *model) {
    unsigned length =
        has_relative(model) ? MEANS * (relative_measures(model) + side_count(model)) : 0;
    if (has_wide(model)) length += edge_wide_row_length(model);
    return length;
}

const int16_t *edge_row(const edge_t *edge, size_t *length) {
    *length = edge_row_length(edge->model);
    return edge->row;
}

/* Places the stages behind the struct, and returns the bytes in all. With no instance it only
 * counts. */
static uint32_t lay_out(edge_t *edge, const model_t *model, uint32_t scratch_bytes) {
    layout_t layout = {(uint8_t *)edge, HEAD_BYTES};
    wide_t *wide = has_wide(model) ? edge_wide_lay_out(&layout, model) : NULL;
    void *scratch = take(&layout, scratch_bytes);
    void *row = take(&layout, 2 * edge_row_length(model));
    int16_t *past = has_input_stage(model) ? take(&layout, input_bytes(model)) : NULL;
    void *relative = has_relative(model) ? take(&layout, relative_bytes(model)) : NULL;
    if (edge) {
        edge->wide = wide;
        edge->scratch = scratch;
        edge->row = row;
        edge->input.samples = past ? past + input_past(model) : NULL;
        edge->relative = relative;
    }
    return (layout.used + 7) & ~7u;
}

uint32_t edge_instance_size(const model_t *model, uint32_t scratch_bytes) {
    return lay_out(NULL, model, scratch_bytes);
}

EDGE_SMALL void edge_instance_start(edge_t *edge, const model_t *model, uint32_t scratch_bytes,
                                    score_function_t score_trees) {
    uint32_t bytes = edge_instance_size(model, scratch_bytes);
    for (uint32_t i = 0; i < bytes; i++) ((uint8_t *)edge)[i] = 0;
    lay_out(edge, model, scratch_bytes);
    edge->model = model;
    edge->score_trees = score_trees;
    edge->scratch_bytes = scratch_bytes;
    edge->input.length = (uint16_t)input_length(model, 0);
}
