#include "open.h"

#include "check.h"
#include "classify/trees.h"
#include "state.h"

static edge_status_t check_with_tables(const void *data, size_t bytes, uint32_t *scratch_bytes) {
    const edge_status_t status = edge_model_check(data, bytes, scratch_bytes);
    const model_t *model = data;
    if (status != EDGE_OK || model->classifier != CLASSIFIER_TREES) return status;
    const uint32_t words = join_words(model->classifier_words);
    return edge_trees_valid(classifier_words(model), words, edge_row_length(model))
               ? EDGE_OK
               : EDGE_ERROR_INVALID;
}

static edge_status_t start(edge_t **edge, const model_t *model, uint32_t scratch_bytes,
                           void *memory, size_t memory_bytes, score_function_t score_trees) {
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (memory_bytes < edge_instance_size(model, scratch_bytes)) return EDGE_ERROR_MEMORY;
    edge_instance_start(memory, model, scratch_bytes, score_trees);
    *edge = memory;
    return EDGE_OK;
}

void edge_describe(const model_t *model, uint32_t scratch_bytes, edge_info_t *info) {
    info->id = join_words(model->id);
    info->memory_bytes = edge_instance_size(model, scratch_bytes);
    info->state_bytes = edge_state_size(model);
    info->rate_hz = model->rate_hz;
    info->picovolts_per_count = join_words(model->picovolts_per_count);
    info->score_scale = join_words(model->score_scale);
}

edge_status_t edge_inspect(const void *model, size_t model_bytes, edge_info_t *info) {
    uint32_t scratch_bytes;
    const edge_status_t status = check_with_tables(model, model_bytes, &scratch_bytes);
    if (status == EDGE_OK) edge_describe(model, scratch_bytes, info);
    return status;
}

edge_status_t edge_open(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                        size_t memory_bytes) {
    uint32_t scratch_bytes;
    *edge = NULL;
    const edge_status_t status = check_with_tables(model, model_bytes, &scratch_bytes);
    if (status != EDGE_OK) return status;
    if (((const model_t *)model)->classifier == CLASSIFIER_COMPILED) return EDGE_ERROR_UNSUPPORTED;
    return start(edge, model, scratch_bytes, memory, memory_bytes, edge_trees_walk);
}

edge_status_t edge_open_compiled(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                                 size_t memory_bytes, score_function_t compiled) {
    uint32_t scratch_bytes;
    *edge = NULL;
    const edge_status_t status = edge_model_check(model, model_bytes, &scratch_bytes);
    return status == EDGE_OK ? start(edge, model, scratch_bytes, memory, memory_bytes, compiled)
                             : status;
}
