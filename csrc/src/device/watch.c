#include "watch.h"

#include "../instance.h"
#include "bytes.h"

enum { ENDS_FRAME = 0x80, CAUSE_SHIFT = 1, CAUSE_BITS = 7 << CAUSE_SHIFT }; /* in a mark */
enum { SUSPECT = 1, LEARNING = 2, MUSCLE = 4 }; /* in the mark before, since that one is full */
enum { FLAGS_ALONE, WITH_CAUSES, WITH_SUSPECTS, WHOLE_FRAMES }; /* what a host can read */

void edge_watch_keep_samples(watch_t *watch, const int32_t *samples, size_t count) {
    uint32_t done = watch->done;
    for (const int32_t *end = samples + count; samples != end; samples++) {
        int32_t sample = *samples;
        if (EDGE_RARELY(sample <= NO_SAMPLE)) {
            watch->lost += sample == EDGE_SAMPLE_MISSING;
            sample = sample <= EDGE_SAMPLE_LEAD_OFF ? NO_SAMPLE : NO_SAMPLE + 1; /* still railed */
        }
        watch->kept[done++ % KEPT] = (uint32_t)sample & 0xFFFFFF;
    }
    watch->done = done;
}

static void mark(watch_t *watch, const edge_t *edge, const edge_frame_t *frame) {
    const uint32_t cause = (uint32_t)edge_frame_cause(frame) << CAUSE_SHIFT;
    const uint32_t flags = cause ? frame->flags & ~(uint32_t)CAUSE_BITS : frame->flags;
    uint32_t *before = &watch->kept[(watch->done - 2) % KEPT];
    watch->kept[(watch->done - 1) % KEPT] |= (ENDS_FRAME | flags | cause) << 24;
    if (frame->flags & EDGE_SUSPECT) *before |= SUSPECT << 24;
    if (edge_is_learning(edge)) *before |= LEARNING << 24;
    if (edge_muscle_warns(edge)) *before |= MUSCLE << 24;
    /* Each side input takes three more marks, going back, with its lowest seven bits first. */
    for (unsigned i = 0, at = watch->done - 3; i < side_count(edge->model); i++) {
        uint32_t value = (uint16_t)side_given(sides_of(edge->relative, edge->model) + i);
        for (unsigned part = 0; part < 3; part++, value >>= 7)
            watch->kept[at-- % KEPT] |= (value & 0x7F) << 24;
    }
}

void edge_watch_keep_frame(watch_t *watch, const edge_t *edge, const edge_frame_t *frame) {
    mark(watch, edge, frame);
    watch->sight = edge_is_learning(edge) ? CONDITION_STARTING : CONDITION_WATCHING;
    if (frame->flags & EDGE_NO_SIGNAL) watch->sight = CONDITION_NO_SIGNAL;
    watch->condition = frame->flags & EDGE_SUSPECT ? CONDITION_SUSPECT : watch->sight;
    if (frame->flags & EDGE_WARNING) watch->condition = CONDITION_WARNING;
}

uint8_t *edge_watch_read(const watch_t *watch, const edge_t *running, uint32_t wanted,
                         unsigned detail, unsigned most, uint8_t *out) {
    const uint32_t unmarked = detail == WHOLE_FRAMES && running ? running->input.filled : 0u;
    const uint32_t end = watch->done - unmarked;
    if (end - wanted > KEPT - unmarked) wanted = end;
    out = put32(out, wanted);
    for (; wanted != end && most > 0; wanted++, most--) {
        uint32_t word = watch->kept[wanted % KEPT];
        const bool ends_frame = word >> 24 & ENDS_FRAME;
        if (!ends_frame && detail < WITH_SUSPECTS) word &= 0xFFFFFF;
        if (ends_frame && (word >> 24 & EDGE_NO_SIGNAL) && detail == FLAGS_ALONE) {
            word &= ~((uint32_t)CAUSE_BITS << 24);
        }
        out = put32(out, word);
    }
    return out;
}
