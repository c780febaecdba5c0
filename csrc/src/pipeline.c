/* The path of a sample through the stages. A stage that a model leaves off is passed over. */
#include "instance.h"
#include "network.h"
#include "resample.h"
#include "trees.h"

/* Firmware can name a function that is told when features and classifier start and stop. */
#ifdef EDGE_INFERENCE_HOOK
void EDGE_INFERENCE_HOOK(int running);
#else
#define EDGE_INFERENCE_HOOK(running) ((void)0)
#endif

#if EDGE_WITH_WIDE

static int16_t *next_history_frame(edge_t *edge) {
    history_t *history = &edge->history;
    history->newest = (uint16_t)next_in_ring(history->newest, edge->model->history_frames);
    return history_frame(history, edge->model, 0);
}

/* Without the input stage, the frame was gathered in the history already. */
static int16_t *wide_samples(edge_t *edge) {
    const model_t *model = edge->model;
    if (!has_input_stage(model)) return edge->input.samples;
    int16_t *samples = next_history_frame(edge);
#if EDGE_WITH_INPUT_STAGE
    if (extension(model)->wide.taps) {
        edge_resample(&edge->input, model, extension(model)->wide, wide_table(model), samples,
                      frame_samples(model));
    } else {
        EDGE_COPY(samples, edge->input.samples, 2 * frame_samples(model));
    }
#endif
    return samples;
}

static void restart_wide(edge_t *edge) {
    const model_t *model = edge->model;
    trend_restart(&edge->wide->trend);
    edge->curve.next = edge->curve.filled = 0;
    edge_curve_rebuild(&edge->curve);
    edge_gate_restart(&edge->gate, model);
    for (unsigned i = 0; i < long_windows_length(model); i++) edge->long_windows.blocks[i] = 0;
    edge->long_windows.frames = 0;
}

static unsigned step_wide(edge_t *edge, bool has_signal) {
    const model_t *model = edge->model;
    edge_frame_t *frame = &edge->frame;
    int16_t *samples = wide_samples(edge);
    frame_sums_t sums;
    edge_filter_finish(&edge->wide->filter, model, samples, &sums);
    if (!has_signal) {
        for (unsigned i = 0; i < frame_samples(model); i++) samples[i] = 0;
        if (!has_input_stage(model)) edge->wide->filter = (filter_t){{0, 0, 0}, {0}, 0};
        return 0;
    }
    frame->line_length = (uint32_t)sums.line;
    bool unstable = edge_trend_step(&edge->wide->trend, model, &sums, frame->trend);
    edge_curve_step(&edge->curve, model, frame->line_length, frame->curve);
    unsigned flags = edge_gate_step(&edge->gate, model, frame->curve);
#if EDGE_WITH_LONG_WINDOWS
    if (long_groups(model))
        edge_row_step(&edge->long_windows, model, &edge->history, edge->scratch);
#endif
    return flags | (unstable ? EDGE_TREND_UNSTABLE : 0u);
}

#endif

static edge_cause_t judge(edge_t *edge, slow_frame_t *slow) {
    input_t *input = &edge->input;
#if EDGE_WITH_INPUT_STAGE
    if (has_input_stage(edge->model)) {
        return edge_contact_step(&edge->contact, input, edge->model, edge->silent_frames, slow);
    }
#endif
    (void)slow;
    if (input->lively && input->damage < input->length) return EDGE_CAUSE_NONE;
    input->primed = false;
    return EDGE_CAUSE_UNKNOWN;
}

static void lose_signal(edge_t *edge, edge_cause_t cause) {
    edge->frame.line_length = cause == EDGE_CAUSE_UNKNOWN ? 0 : (uint32_t)cause;
    if (edge->silent_frames == RESTART_FRAMES || ++edge->silent_frames < RESTART_FRAMES) return;
    if (has_relative(edge->model)) {
        relative_restart(edge->relative);
        if (cause != EDGE_CAUSE_LOST) baseline_loosen(&edge->relative->baseline);
    }
#if EDGE_WITH_WIDE
    if (has_wide(edge->model)) restart_wide(edge);
#endif
}

static void fill_row(edge_t *edge) {
    int16_t *row = edge->row;
#if EDGE_WITH_RELATIVE
    if (has_relative(edge->model)) row = edge_relative_row(edge->relative, row);
#endif
#if EDGE_WITH_WIDE
    if (!has_wide(edge->model)) return;
    row = edge_gate_window(&edge->gate, edge->model, row);
    for (unsigned i = 0; i < TREND_LEVELS; i++) *row++ = edge->frame.trend[i];
#endif
#if EDGE_WITH_WINDOWS
    edge_row_fill(&edge->long_windows, edge->model, &edge->history, edge->scratch, row);
#endif
    (void)row;
}

EDGE_NOINLINE int32_t edge_infer(edge_t *edge, unsigned flags) {
    const model_t *model = edge->model;
    fill_row(edge);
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

/* A model with both kinds of stage takes its gate, and its frame's values, from the wide ones. */
static unsigned analyse(edge_t *edge) {
    slow_frame_t slow = {edge->scratch, 0, 0};
    const edge_cause_t cause = judge(edge, &slow);
    unsigned flags = 0;
#if EDGE_WITH_RELATIVE
    if (has_relative(edge->model) && cause == EDGE_CAUSE_NONE) {
        edge->frame.line_length = slow.line;
        flags = edge_relative_step(edge->relative, edge->model, &slow, edge->scratch,
                                   edge->frame.trend);
    }
#endif
#if EDGE_WITH_WIDE
    if (has_wide(edge->model)) flags = step_wide(edge, cause == EDGE_CAUSE_NONE);
#endif
    if (cause != EDGE_CAUSE_NONE) {
        lose_signal(edge, cause);
        return EDGE_NO_SIGNAL;
    }
    edge->silent_frames = 0;
    return flags;
}

EDGE_NOINLINE static void end_frame(edge_t *edge) {
    edge_frame_t *frame = &edge->frame;
    *frame = (edge_frame_t){0};
    unsigned flags = analyse(edge);
    if (flags & EDGE_GATE_OPEN) {
        EDGE_INFERENCE_HOOK(1);
        frame->score = edge_infer(edge, flags);
        EDGE_INFERENCE_HOOK(0);
    }
    flags |= edge_alarm_step(&edge->alarm, edge->model, flags, frame->score);
    frame->flags = (uint8_t)flags;
    frame->level = (uint8_t)edge->alarm.level;
    edge_input_next(&edge->input, edge->model);
    edge->frame_ready = true;
}

EDGE_NOINLINE static size_t push_block(edge_t *edge, const int32_t *samples, size_t count) {
    const model_t *model = edge->model;
    input_t *input = &edge->input;
    const unsigned lacking = (unsigned)input->length - input->filled;
    const unsigned used = count < lacking ? (unsigned)count : lacking;
    edge->frame_ready = false;
    if (used == 0) return 0;
#if EDGE_WITH_WIDE
    if (input->filled == 0 && !has_input_stage(model)) input->samples = next_history_frame(edge);
#endif
    if (!input->lively) edge_input_watch(input, model, samples, used);
    edge_input_take(input, model, samples, used);
    if (used == lacking) end_frame(edge);
    return used;
}

/* Most single samples are sound, and neither start nor end a frame. Those take a short cut. */
size_t edge_push(edge_t *edge, const int32_t *samples, size_t count) {
    if (count == 1 && input_take_one(&edge->input, edge->model, *samples)) return 1;
    return push_block(edge, samples, count);
}

const edge_frame_t *edge_frame(const edge_t *edge) {
    return edge->frame_ready ? &edge->frame : NULL;
}

void edge_lead_off(edge_t *edge) { edge_input_lead_off(&edge->input, edge->model); }
