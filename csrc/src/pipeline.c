/* The path of a sample through the stages. */
#include "instance.h"
#include "network.h"
#include "trees.h"

/* Firmware can name a function that is told when features and classifier start and stop. */
#ifdef EDGE_INFERENCE_HOOK
void EDGE_INFERENCE_HOOK(int running);
#else
#define EDGE_INFERENCE_HOOK(running) ((void)0)
#endif

static void lose_signal(edge_t *edge) {
    const model_t *model = edge->model;
    int16_t *samples = history_frame(&edge->history, model, 0);
    for (unsigned i = 0; i < frame_samples(model); i++) samples[i] = 0;
    if (edge->silent_frames == RESTART_FRAMES || ++edge->silent_frames < RESTART_FRAMES) return;

    trend_restart(&edge->trend);
    edge->curve.next = edge->curve.filled = 0;
    edge_curve_rebuild(&edge->curve);
    edge_gate_restart(&edge->gate, model);
    for (unsigned i = 0; i < long_windows_length(model); i++) edge->long_windows.blocks[i] = 0;
    edge->long_windows.frames = 0;
}

static void fill_row(edge_t *edge) {
    int16_t *row = edge_gate_window(&edge->gate, edge->model, edge->row);
    for (unsigned i = 0; i < TREND_LEVELS; i++) *row++ = edge->frame.trend[i];
#if EDGE_WITH_WINDOWS
    edge_row_fill(&edge->long_windows, edge->model, &edge->history, edge->scratch, row);
#endif
}

static int32_t classify(edge_t *edge, unsigned flags) {
    const model_t *model = edge->model;
    if (model->classifier == CLASSIFIER_COMPILED) return edge->compiled(edge->row);
#if EDGE_WITH_TREES
    if (model->classifier == CLASSIFIER_TREES) {
        return edge_trees_walk(classifier_words(model), edge->row);
    }
#endif
#if EDGE_WITH_NETWORK
    if (model->classifier == CLASSIFIER_NETWORK) {
        return edge_network_score(model, &edge->history, edge->scratch, edge->scratch_bytes);
    }
#endif
    return model->classifier == CLASSIFIER_GATE || (flags & EDGE_TREND_UNSTABLE);
}

static unsigned analyse(edge_t *edge, const frame_sums_t *sums) {
    const model_t *model = edge->model;
    edge_frame_t *frame = &edge->frame;
    edge->silent_frames = 0;
    frame->line_length = (uint32_t)sums->line;
    unsigned flags =
        edge_trend_step(&edge->trend, model, sums, frame->trend) ? EDGE_TREND_UNSTABLE : 0u;
    edge_curve_step(&edge->curve, model, frame->line_length, frame->curve);
    flags |= edge_gate_step(&edge->gate, model, frame->curve);
#if EDGE_WITH_LONG_WINDOWS
    if (long_groups(model))
        edge_row_step(&edge->long_windows, model, &edge->history, edge->scratch);
#endif
    if (flags & EDGE_GATE_OPEN) {
        EDGE_INFERENCE_HOOK(1);
        fill_row(edge);
        frame->score = classify(edge, flags);
        EDGE_INFERENCE_HOOK(0);
        if (frame->score > (int32_t)join_words(model->threshold)) flags |= EDGE_HIT;
    }
    return flags;
}

EDGE_NOINLINE static void end_frame(edge_t *edge) {
    frame_sums_t sums;
    unsigned flags = EDGE_NO_SIGNAL;
    edge->frame = (edge_frame_t){0};
    if (edge_filter_finish(&edge->filter, edge->model, &sums)) {
        flags = analyse(edge, &sums);
    } else {
        lose_signal(edge);
    }
    flags |= edge_alarm_step(&edge->alarm, edge->model, flags);
    edge->frame.flags = (uint8_t)flags;
    edge->frame.level = (uint8_t)edge->alarm.level;
    edge->frame_ready = true;
}

size_t edge_push(edge_t *edge, const int32_t *samples, size_t count) {
    const model_t *model = edge->model;
    unsigned filled = edge->filter.filled, lacking = frame_samples(model) - filled;
    unsigned used = count < lacking ? (unsigned)count : lacking;
    edge->frame_ready = false;
    if (used == 0) return 0;
    if (filled == 0) {
        edge->history.newest = (uint16_t)next_in_ring(edge->history.newest, model->history_frames);
    }
    edge_filter_run(&edge->filter, model, samples, used,
                    history_frame(&edge->history, model, 0) + filled);
    if (used == lacking) end_frame(edge);
    return used;
}

const edge_frame_t *edge_frame(const edge_t *edge) {
    return edge->frame_ready ? &edge->frame : NULL;
}
