/* Any bytes as a saved state. Accepted or not, the instance must go on. */
#include "common.h"
#include "edge/model.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static edge_t *edge;
    if (!edge) edge_model_open(&edge, malloc(EDGE_MODEL_MEMORY_BYTES), EDGE_MODEL_MEMORY_BYTES);
    uint8_t *state = sealed_copy(data, size);
    edge_reset(edge);
    run_frames(edge, edge_restore(edge, state, size) == EDGE_OK ? 4 : 1, (uint32_t)size);
    run_frames(edge, edge_resume(edge, state, size) == EDGE_OK ? 4 : 1, (uint32_t)size);
    run_frames(edge, edge_recover(edge, state, size) == EDGE_OK ? 8 : 1, (uint32_t)size);
    free(state);
    return 0;
}
