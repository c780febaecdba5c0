/* The thread's side of a queue, in two steps. */
#ifndef EDGE_QUEUE_H
#define EDGE_QUEUE_H

#include "edge/edge.h"

/* The oldest samples that wait, as many as lie in a row. */
size_t edge_queue_peek(const edge_queue_t *queue, const int32_t **samples);

/* Frees so many of those. */
void edge_queue_drop(edge_queue_t *queue, size_t count);

#endif
