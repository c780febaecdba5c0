#include "batch.h"

#include "../src/instance.h"

size_t edge_batch_run(edge_t *edge, const int32_t *samples, size_t count, edge_frame_t *frames,
                      int16_t *rows, int16_t *windows) {
    const model_t *model = edge->model;
    const unsigned row_length = edge_row_length(model);
    size_t done = 0;
    while (count > 0) {
        size_t used = edge_push(edge, samples, count);
        const edge_frame_t *frame = edge_frame(edge);
        samples += used;
        count -= used;
        if (!frame) continue;
        frames[done++] = *frame;
        if (!(frame->flags & EDGE_GATE_OPEN)) continue;
        for (unsigned i = 0; rows && i < row_length; i++) *rows++ = edge->row[i];
        if (windows) {
            history_copy(&edge->wide->history, model, model->history_frames, windows);
            windows += model->history_frames * frame_samples(model);
        }
    }
    return done;
}

void edge_batch_alarm(const void *model, uint8_t *flags, const int32_t *scores, int32_t *evidence,
                      size_t count) {
    alarm_t alarm = {0};
    for (size_t i = 0; i < count; i++) {
        unsigned kept = flags[i] & ~(unsigned)(EDGE_HIT | EDGE_ALARM | EDGE_WARNING | EDGE_SUSPECT);
        const unsigned after = i > 0 && (flags[i - 1] & EDGE_NO_SIGNAL) ? AFTER_NO_SIGNAL : 0u;
        flags[i] = (uint8_t)(kept | edge_alarm_step(&alarm, model, kept | after, scores[i]));
        evidence[i] = alarm_evidence(&alarm, model, scores[i]);
    }
}

size_t edge_batch_pointers(const void *model) {
    return HEAD_POINTERS + (has_wide((const model_t *)model) ? (size_t)WIDE_POINTERS : 0);
}

size_t edge_batch_head_bytes(size_t pointer_bytes) {
    return HEAD_FIXED_BYTES + HEAD_POINTERS * pointer_bytes;
}
