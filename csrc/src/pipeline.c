/* The path of a sample through the stages. A stage that a model leaves off is passed over. */
#include "classify/network.h"
#include "format1.h"
#include "instance.h"

/* Firmware can name a function that is told when features and classifier start and stop. */
#ifdef EDGE_INFERENCE_HOOK
void EDGE_INFERENCE_HOOK(int running);
#else
#define EDGE_INFERENCE_HOOK(running) ((void)0)
#endif

static edge_cause_t judge(edge_t *edge, slow_frame_t *slow) {
    const model_t *model = edge->model;
    return has_input_stage(model)
               ? edge_contact_step(&edge->contact, &edge->input, model, edge->silent_frames, slow)
               : edge_format1_judge(&edge->input);
}

static void lose_signal(edge_t *edge, edge_cause_t cause) {
    const model_t *model = edge->model;
    edge->frame.line_length = cause == EDGE_CAUSE_UNKNOWN ? 0 : (uint32_t)cause;
    if (edge->silent_frames == restart_frames(model)) return;
    /* The restart waits for a warning to end, or the baseline would be learnt on the seizure. */
    const bool due = edge->silent_frames + 1u == restart_frames(model);
    if (due && alarm_holds_baseline(&edge->alarm, model)) return;
    edge->silent_frames++;
    if (!due) return;
    if (has_relative(model)) edge_relative_restart(edge->relative, model, cause);
    if (has_wide(model)) edge_wide_restart(edge->wide, model);
}

/* A model with both families takes its gate, and its frame's values, from the wide one. */
static unsigned analyse(edge_t *edge) {
    const model_t *model = edge->model;
    slow_frame_t slow = {edge->scratch, 0, 0};
    const edge_cause_t cause = judge(edge, &slow);
    const bool has_signal = cause == EDGE_CAUSE_NONE;
    const pace_t pace = {alarm_holds_baseline(&edge->alarm, model),
                         alarm_hurries(&edge->alarm, model),
                         from_format4(model) && input_clips(&edge->input)};
    unsigned muscle = 0, flags = 0;
    if (from_format4(model) && edge_relative_muscle(edge->relative, model, &edge->input, cause,
                                                    &slow, pace, edge->alarm.step)) {
        muscle = EDGE_MUSCLE;
    }
    if (has_relative(model) && has_signal) {
        flags = edge_relative_step(edge->relative, model, &slow, pace, edge->scratch, &edge->frame);
    }
    if (has_wide(model)) {
        flags = edge_wide_step(edge->wide, model, &edge->input, has_signal, edge->scratch,
                               &edge->frame);
    }
    if (!has_signal) {
        lose_signal(edge, cause);
        return muscle | EDGE_NO_SIGNAL;
    }
    edge->silent_frames = 0;
    return muscle | flags;
}

EDGE_NOINLINE int32_t edge_infer(edge_t *edge, unsigned flags) {
    const model_t *model = edge->model;
    int16_t *row = edge->row;
    if (has_relative(model)) row = edge_relative_row(edge->relative, model, row);
    if (has_wide(model)) edge_wide_row(edge->wide, model, &edge->frame, edge->scratch, row);

    if (model->classifier == CLASSIFIER_COMPILED) return edge->score_trees(edge->row, NULL);
    if (model->classifier == CLASSIFIER_TREES)
        return edge->score_trees(edge->row, classifier_words(model));
    if (has_network(model)) {
        return edge_network_score(model, &edge->wide->history, edge->scratch, edge->scratch_bytes);
    }
    return model->classifier == CLASSIFIER_GATE || (flags & EDGE_TREND_UNSTABLE);
}

EDGE_NOINLINE static void end_frame(edge_t *edge) {
    edge_frame_t *frame = &edge->frame;
    *frame = (edge_frame_t){0};
    const unsigned after = from_format4(edge->model) && edge->silent_frames ? AFTER_NO_SIGNAL : 0u;
    unsigned flags = analyse(edge);
    if (has_sides(edge->model))
        edge_sides_step(sides_of(edge->relative, edge->model), side_count(edge->model));
    if (flags & EDGE_GATE_OPEN) {
        EDGE_INFERENCE_HOOK(1);
        frame->score = edge_infer(edge, flags);
        EDGE_INFERENCE_HOOK(0);
    }
    flags |= edge_alarm_step(&edge->alarm, edge->model, flags | after, frame->score);
    frame->flags = (uint8_t)flags;
    frame->level = (uint8_t)edge->alarm.level;
    if (from_format3(edge->model)) {
        frame->curve[0] = (int16_t)edge_is_learning(edge);
        frame->curve[1] = (int16_t)edge_warning_seconds(edge);
    }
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
    if (is_format1(model) && input->filled == 0) format1_begin_frame(input, edge->wide, model);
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

int edge_is_learning(const edge_t *edge) {
    const model_t *model = edge->model;
    if (has_wide(model)) return wide_learning(edge->wide, model);
    return has_relative(model) && edge_relative_learning(edge->relative);
}

uint32_t edge_warning_seconds(const edge_t *edge) {
    return edge->alarm.warning_frames ? (edge->alarm.warning_frames - 1u) / 2 : 0;
}

int edge_muscle_warns(const edge_t *edge) {
    return from_format4(edge->model) && (edge->frame.flags & EDGE_MUSCLE);
}

edge_status_t edge_set_side(edge_t *edge, unsigned index, int16_t value) {
    if (index >= side_count(edge->model)) return EDGE_ERROR_INVALID;
    if (value == EDGE_SIDE_NONE) return EDGE_OK;
    side_t *side = sides_of(edge->relative, edge->model) + index;
    side->value = value;
    side->frames_left = SIDE_HOLDS_FRAMES;
    return EDGE_OK;
}

int edge_side_is_missing(const edge_t *edge, unsigned index) {
    return index >= side_count(edge->model) ||
           sides_of(edge->relative, edge->model)[index].frames == 0;
}

edge_status_t edge_set_sensitivity(edge_t *edge, int step) {
    if (step < -MOST_STEP || step > MOST_STEP) return EDGE_ERROR_INVALID;
    if (step != 0 && !from_format3(edge->model)) return EDGE_ERROR_UNSUPPORTED;
    edge->alarm.step = (int16_t)step;
    return EDGE_OK;
}
