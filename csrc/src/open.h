/* Opening a model, for this project's own code. */
#ifndef EDGE_OPEN_H
#define EDGE_OPEN_H

#include "instance.h"

/* edge_open for a model that has no tables of trees. `compiled` is its generated trees, or NULL. */
edge_status_t edge_open_compiled(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                                 size_t memory_bytes, score_function_t compiled);

/* Of a checked model. */
void edge_describe(const model_t *model, uint32_t scratch_bytes, edge_info_t *info);

#endif
