/* Any bytes as a model. Whatever is accepted is run, saved and restored. */
#include "common.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *model = sealed_copy(data, size);
    edge_info_t info;
    if (edge_inspect(model, size, &info) == EDGE_OK) {
        void *memory = malloc(info.memory_bytes), *state = malloc(info.state_bytes);
        edge_t *edge;
        if (edge_open(&edge, model, size, memory, info.memory_bytes) == EDGE_OK) {
            bool is_slow_to_fill = long_groups(edge->model) || has_relative(edge->model);
            run_frames(edge, is_slow_to_fill && info.id % 8 < 4 ? 30 : 4, info.id);
            if (edge_save(edge, state, info.state_bytes) != EDGE_OK) abort();
            if (edge_restore(edge, state, info.state_bytes) != EDGE_OK) abort();
        }
        free(memory);
        free(state);
    }
    free(model);
    return 0;
}
