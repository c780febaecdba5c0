/* Opening a model. */
#include "check.h"
#include "instance.h"
#include "state.h"

edge_status_t edge_inspect(const void *model, size_t model_bytes, edge_info_t *info) {
    const model_t *header = model;
    uint32_t scratch_bytes;
    edge_status_t status = edge_model_check(model, model_bytes, &scratch_bytes);
    if (status != EDGE_OK) return status;
    info->id = join_words(header->id);
    info->memory_bytes = edge_instance_size(header, scratch_bytes);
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
    if (memory_bytes < edge_instance_size(header, scratch_bytes)) return EDGE_ERROR_MEMORY;
    edge_instance_start(memory, header, scratch_bytes, compiled);
    *edge = memory;
    return EDGE_OK;
}

edge_status_t edge_open(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                        size_t memory_bytes) {
    return edge_open_compiled(edge, model, model_bytes, memory, memory_bytes, NULL);
}
