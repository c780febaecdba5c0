/* A sample's place in the ring follows from its time, whether or not the ring had room for it. The
 * thread leaves EDGE_SAMPLE_MISSING in each place that it frees, so a sample that was turned away
 * is read as lost, at the right time, and the interrupt has nothing to make up for. */
#include "queue.h"

#include "base/fixed.h"

static void mark_lost(volatile int32_t *samples, size_t count) {
    while (count--) *samples++ = EDGE_SAMPLE_MISSING;
}

edge_status_t edge_queue_init(edge_queue_t *queue, int32_t *samples, uint32_t length) {
    if (length == 0 || (length & (length - 1))) return EDGE_ERROR_INVALID;
    mark_lost(samples, length);
    *queue = (edge_queue_t){samples, length, 0, 0, 0};
    return EDGE_OK;
}

void edge_queue_put(edge_queue_t *queue, int32_t sample) {
    const uint32_t time = queue->put;
    if (time - queue->taken < queue->length) {
        EDGE_FENCE();
        ((volatile int32_t *)queue->samples)[time & (queue->length - 1)] = sample;
    } else {
        queue->overruns++;
    }
    EDGE_FENCE();
    queue->put = time + 1;
}

size_t edge_queue_peek(const edge_queue_t *queue, const int32_t **samples) {
    const uint32_t waiting = queue->put - queue->taken, at = queue->taken & (queue->length - 1);
    EDGE_FENCE();
    *samples = queue->samples + at;
    return smaller(waiting, queue->length - at);
}

void edge_queue_drop(edge_queue_t *queue, size_t count) {
    mark_lost(queue->samples + (queue->taken & (queue->length - 1)), count);
    EDGE_FENCE();
    queue->taken = queue->taken + (uint32_t)count;
}

const edge_frame_t *edge_queue_run(edge_queue_t *queue, edge_t *edge) {
    const int32_t *samples;
    for (size_t count; (count = edge_queue_peek(queue, &samples)) > 0;) {
        edge_queue_drop(queue, edge_push(edge, samples, count));
        if (edge_frame(edge)) return edge_frame(edge);
    }
    return NULL;
}
