#include "recorder.h"

#include "bytes.h"

enum { BEFORE_FRAMES = 120, AFTER_FRAMES = 40, LONGEST_FRAMES = 1200, LEAST_WRITTEN_FRAMES = 6 };
enum { MOST_BYTES_A_STEP = 28, SAMPLES_AT = BLOCK_HEAD_BYTES + 8 };

/* Each of the three kinds of block is made by a function that gives its bytes. */

static uint32_t make_head(recorder_t *recorder) {
    const running_t *running = recorder->lookback.running;
    const edge_info_t *info = &running->info;
    const model_t *model = running->edge->model;
    const log_t *log = recorder->store.log;
    const uint32_t ago_s = (recorder->lookback.frames - recorder->first) / 2;
    const uint32_t words[] = {info->id,
                              info->rate_hz,
                              info->picovolts_per_count,
                              model->adc_bits,
                              log->run,
                              log->now_s - smaller(ago_s, log->now_s),
                              info->state_bytes,
                              recorder->written_digest};
    uint8_t *block = (uint8_t *)recorder->block;
    uint8_t *out = put_bytes(block + BLOCK_HEAD_BYTES, words, sizeof words);
    out = put_bytes(out, side_names(model), side_count(model) * SIDE_NAME_BYTES);
    return (uint32_t)(out - block);
}

static uint32_t state_unwritten(const recorder_t *recorder) {
    return recorder->lookback.running->info.state_bytes - recorder->state_written;
}

static uint32_t make_state(recorder_t *recorder, uint32_t room) {
    const uint8_t *state = edge_lookback_state(&recorder->lookback, recorder->first);
    const uint32_t bytes = smaller(state_unwritten(recorder), room - BLOCK_HEAD_BYTES);
    put_bytes((uint8_t *)recorder->block + BLOCK_HEAD_BYTES, state + recorder->state_written,
              bytes);
    recorder->state_written += bytes;
    return BLOCK_HEAD_BYTES + bytes;
}

static uint32_t take_bits(recorder_t *recorder, unsigned count) {
    return edge_rice_take_bits(&recorder->lookback.ring, &recorder->from, count);
}

static void begin_frame(recorder_t *recorder, const rice_ring_t *bits, const model_t *model) {
    recorder->digest = take_bits(recorder, DIGEST_BITS);
    const uint32_t step = take_bits(recorder, STEP_BITS);
    edge_rice_put_bits(bits, &recorder->to, step != recorder->last_step, 1);
    if (step != recorder->last_step) edge_rice_put_bits(bits, &recorder->to, step, STEP_BITS);
    recorder->last_step = step;
    for (unsigned i = 0; i < side_count(model); i++)
        edge_rice_put_bits(bits, &recorder->to, take_bits(recorder, SIDE_BITS), SIDE_BITS);
}

static uint32_t make_samples(recorder_t *recorder, uint32_t room, uint32_t until) {
    const model_t *model = recorder->lookback.running->edge->model;
    const rice_ring_t bits = {recorder->block + SAMPLES_AT / 4,
                              (MOST_BLOCK_BYTES - SAMPLES_AT) / 4};
    rice_cursor_t *to = &recorder->to;
    const uint32_t last_byte = room - SAMPLES_AT - MOST_BYTES_A_STEP;
    uint32_t count = 0;
    to->word = to->bit = bits.words[0] = 0;
    for (; recorder->frame != until && 4 * to->word + to->bit / 8 <= last_byte; count++) {
        if (recorder->sample == 0) begin_frame(recorder, &bits, model);
        const int32_t sample = edge_rice_take_sample(&recorder->lookback.ring, &recorder->from);
        edge_rice_put_samples(&bits, to, &sample, 1);
        if (++recorder->sample == input_length(model, recorder->frame % 2)) {
            recorder->written_digest = recorder->digest;
            recorder->frame++;
            recorder->sample = 0;
        }
    }
    put32(put32((uint8_t *)recorder->block + BLOCK_HEAD_BYTES, count), recorder->written_digest);
    return SAMPLES_AT + 4 * to->word + (to->bit + 7) / 8;
}

static uint32_t make_block(recorder_t *recorder, uint32_t room, uint32_t until) {
    if (recorder->store.blocks == 0) return make_head(recorder);
    if (state_unwritten(recorder)) return make_state(recorder, room);
    return make_samples(recorder, room, until);
}

static bool is_overtaken(const recorder_t *recorder) {
    return !edge_lookback_holds(&recorder->lookback, &recorder->from) ||
           (state_unwritten(recorder) &&
            !edge_lookback_state(&recorder->lookback, recorder->first));
}

static void end_clip(recorder_t *recorder, phase_t phase) {
    recorder->was_important = recorder->store.is_important;
    recorder->phase = phase;
    edge_clips_close(&recorder->store);
}

/* It waits until a few frames have gathered. */
static bool write_block(recorder_t *recorder) {
    if (recorder->phase != WRITING) return false;
    const uint32_t last = smaller(recorder->end, recorder->first + LONGEST_FRAMES);
    const uint32_t until = smaller(recorder->lookback.frames, last);
    if (recorder->frame == last) {
        end_clip(recorder, recorder->end > last ? SPENT : IDLE);
        return false;
    }
    if (until != last && until - recorder->frame < LEAST_WRITTEN_FRAMES) return false;
    const uint32_t room = is_overtaken(recorder) ? 0 : edge_clips_room(&recorder->store);
    if (room && edge_clips_append(&recorder->store, (uint8_t *)recorder->block,
                                  make_block(recorder, room, until)))
        return true;
    end_clip(recorder, REFUSED);
    return false;
}

static void begin_clip(recorder_t *recorder, bool is_important) {
    const start_t *start = edge_lookback_start(&recorder->lookback, BEFORE_FRAMES + 1);
    recorder->phase = start ? WRITING : REFUSED;
    recorder->was_important = is_important;
    if (!start) return;
    recorder->frame = recorder->first = start->frame;
    recorder->written_digest = start->digest;
    recorder->from = start->cursor;
    recorder->state_written = recorder->sample = recorder->last_step = 0;
    edge_rice_start(&(rice_ring_t){recorder->block, 1}, &recorder->to);
}

static void on_event(recorder_t *recorder, bool is_important) {
    const bool may_retry = recorder->phase == REFUSED && is_important && !recorder->was_important;
    recorder->end = recorder->lookback.frames + AFTER_FRAMES;
    if (recorder->phase == IDLE || may_retry) begin_clip(recorder, is_important);
    if (is_important && recorder->phase == WRITING) edge_clips_make_important(&recorder->store);
}

static void forget_event_if_over(recorder_t *recorder) {
    if (recorder->phase <= WRITING || recorder->lookback.frames < recorder->end) return;
    if (recorder->phase == REFUSED)
        edge_log_lost_clip(recorder->store.log, recorder->was_important);
    recorder->phase = IDLE;
}

static void begin(recorder_t *recorder, const running_t *running) {
    edge_lookback_begin(&recorder->lookback, running, recorder + 1, recorder->room);
}

static void keep_frame(recorder_t *recorder, const edge_frame_t *frame) {
    edge_lookback_keep_frame(&recorder->lookback, frame);
    if (frame->flags & (EDGE_SUSPECT | EDGE_WARNING))
        on_event(recorder, frame->flags & EDGE_WARNING);
    forget_event_if_over(recorder);
}

static void press(recorder_t *recorder) { on_event(recorder, true); }

static void finish(recorder_t *recorder) {
    recorder->end = smaller(recorder->end, recorder->lookback.frames);
    while (write_block(recorder)) continue;
    forget_event_if_over(recorder);
}

static void give_way(recorder_t *recorder, span_t span) {
    if (edge_clips_give_way(&recorder->store, span)) end_clip(recorder, SPENT);
}

const recorder_calls_t *edge_recorder_calls(void) {
    static const recorder_calls_t calls = {.begin = begin,
                                           .keep_samples = edge_lookback_keep_samples,
                                           .keep_frame = keep_frame,
                                           .press = press,
                                           .write_block = write_block,
                                           .finish = finish,
                                           .give_way = give_way,
                                           .erase_ahead = edge_clips_erase_ahead,
                                           .list = edge_clips_list,
                                           .read = edge_clips_read,
                                           .were_read = edge_clips_were_read};
    return &calls;
}
