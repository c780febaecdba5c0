/* The loader's check of a model. It knows every stage, and no stage knows it. */
#ifndef EDGE_CHECK_H
#define EDGE_CHECK_H

#include "model/model.h"

/* Checks everything that the stages rely on, and gives the bytes of scratch that they need.
 * Tables of trees are left to open.c, so that a library of generated trees need not hold that code.
 */
edge_status_t edge_model_check(const void *data, size_t bytes, uint32_t *scratch_bytes);

#endif
