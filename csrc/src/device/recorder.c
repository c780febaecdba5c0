#include "recorder.h"

#include "bytes.h"

enum { BEFORE_FRAMES = 120, AFTER_FRAMES = 40, LONGEST_FRAMES = 1200, LEAST_WRITTEN_FRAMES = 6 };
enum { MOST_BYTES_A_STEP = 28, SAMPLES_AT = BLOCK_HEAD_BYTES + 8 };
enum {
    EVENT = EDGE_SUSPECT | EDGE_WARNING,
    MOST_AT_ONCE = 16,
    COST_OF_A_TURN = 3 /* in samples */
};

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

static uint32_t make_state(recorder_t *recorder) {
    uint8_t *state = edge_lookback_state(&recorder->lookback, recorder->first);
    const uint32_t bytes =
        smaller(state_unwritten(recorder), recorder->block_room - BLOCK_HEAD_BYTES);
    if (recorder->state_written == 0) edge_state_seal(state, state_unwritten(recorder));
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

/* A block of quiet input holds many frames, so it is made a second at a time. 0 until it is full.
 */
static uint32_t make_samples(recorder_t *recorder) {
    const model_t *model = recorder->lookback.running->edge->model;
    const rice_ring_t bits = {recorder->block + SAMPLES_AT / 4,
                              (MOST_BLOCK_BYTES - SAMPLES_AT) / 4};
    rice_cursor_t *to = &recorder->to;
    const uint32_t last_byte = recorder->block_room - SAMPLES_AT - MOST_BYTES_A_STEP;
    uint32_t done = 0;
    if (recorder->block_samples == 0) to->word = to->bit = bits.words[0] = 0;
    while (recorder->frame != recorder->block_end && 4 * to->word + to->bit / 8 <= last_byte) {
        if (done > model->rate_hz + model->rate_hz / 8u) return 0;
        if (recorder->sample == 0) begin_frame(recorder, &bits, model);
        /* A sample takes under 8 bytes, so each of these begins by the last byte. */
        const uint32_t spare = last_byte - smaller(4 * to->word + to->bit / 8, last_byte);
        const uint32_t left = input_length(model, recorder->frame % 2) - recorder->sample;
        const uint32_t count = smaller(smaller(left, MOST_AT_ONCE), spare / 8 + 1);
        int32_t samples[MOST_AT_ONCE];
        edge_rice_take_samples(&recorder->lookback.ring, &recorder->from, samples, count);
        edge_rice_put_samples(&bits, to, samples, count);
        recorder->block_samples += count;
        done += count + COST_OF_A_TURN;
        recorder->sample = count == left ? 0 : recorder->sample + count;
        if (count == left) {
            recorder->written_digest = recorder->digest;
            recorder->frame++;
        }
    }
    put32(put32((uint8_t *)recorder->block + BLOCK_HEAD_BYTES, recorder->block_samples),
          recorder->written_digest);
    return SAMPLES_AT + 4 * to->word + (to->bit + 7) / 8;
}

static uint32_t make_block(recorder_t *recorder) {
    if (recorder->store.blocks == 0) return make_head(recorder);
    return state_unwritten(recorder) ? make_state(recorder) : make_samples(recorder);
}

/* False if the flash failed. */
static bool go_on_with_block(recorder_t *recorder) {
    const uint32_t bytes = make_block(recorder);
    if (bytes == 0) return true;
    recorder->block_room = 0;
    if (!edge_clips_append(&recorder->store, (uint8_t *)recorder->block, bytes)) return false;
    if (recorder->frame > recorder->event.onset)
        recorder->event.is_kept = recorder->holds_an_event = true;
    return true;
}

static bool is_overtaken(const recorder_t *recorder) {
    return !edge_lookback_holds(&recorder->lookback, &recorder->from) ||
           (state_unwritten(recorder) &&
            !edge_lookback_state(&recorder->lookback, recorder->first));
}

static void count_lost_suspect(recorder_t *recorder) {
    if (recorder->has_lost_suspect) edge_log_lost_clip(recorder->store.log, false);
    recorder->has_lost_suspect = false;
}

static void end_clip(recorder_t *recorder) {
    recorder->is_writing = false;
    recorder->block_room = 0;
    edge_clips_close(&recorder->store);
}

/* A clip that has reached no event is freed, or it would be counted again when it gave way. */
static void cut_clip_short(recorder_t *recorder) {
    if (!recorder->holds_an_event) edge_clips_discard(&recorder->store);
    end_clip(recorder);
    if (recorder->event.is_kept) return;
    if (recorder->event.is_important) {
        edge_log_lost_clip(recorder->store.log, true);
    } else {
        recorder->has_lost_suspect = true;
    }
}

static void begin_clip(recorder_t *recorder) {
    const start_t *start = edge_lookback_start(&recorder->lookback, BEFORE_FRAMES + 1);
    recorder->holds_an_event = false;
    if (!start) {
        cut_clip_short(recorder);
        return;
    }
    recorder->is_writing = true;
    recorder->frame = recorder->first = start->frame;
    recorder->written_digest = start->digest;
    recorder->from = start->cursor;
    recorder->state_written = recorder->sample = recorder->last_step = 0;
    edge_rice_start(&(rice_ring_t){recorder->block, 1}, &recorder->to);
}

static void record_event(recorder_t *recorder) {
    if (!recorder->is_writing) begin_clip(recorder);
    if (recorder->is_writing && recorder->event.is_important)
        edge_clips_make_important(&recorder->store);
}

static void begin_event(recorder_t *recorder, bool is_important) {
    recorder->event = (event_t){recorder->lookback.frames, is_important, false};
    record_event(recorder);
}

/* What is left to do for the last frame. False if there was nothing. */
static bool catch_up(recorder_t *recorder) {
    if (!recorder->is_behind) return false;
    recorder->is_behind = false;
    edge_lookback_compress(&recorder->lookback);
    if (recorder->begun & EDGE_WARNING) recorder->has_lost_suspect = false;
    if (recorder->begun & EVENT) begin_event(recorder, recorder->begun & EDGE_WARNING);
    if (recorder->flags & EVENT) {
        recorder->end = recorder->lookback.frames + AFTER_FRAMES;
    } else {
        count_lost_suspect(recorder);
    }
    return true;
}

/* An event that came late in a full clip goes on in another. True if it does. */
static bool complete_clip(recorder_t *recorder) {
    const uint32_t last = recorder->frame;
    end_clip(recorder);
    if (recorder->end > last && recorder->event.onset + LONGEST_FRAMES / 2 > last)
        record_event(recorder);
    return recorder->is_writing;
}

/* One step: finding a page, making part of a block, or writing it. A block waits until a few frames
 * have gathered. */
static bool write_block(recorder_t *recorder) {
    clip_store_t *store = &recorder->store;
    if (catch_up(recorder)) return true;
    if (!recorder->is_writing) return false;
    if (recorder->block_room == 0) {
        const uint32_t last = smaller(recorder->end, recorder->first + LONGEST_FRAMES);
        const uint32_t until = smaller(recorder->lookback.frames, last);
        if (recorder->frame == last) return complete_clip(recorder);
        if (until != last && until - recorder->frame < LEAST_WRITTEN_FRAMES) return false;
        recorder->block_room = edge_clips_room(store);
        recorder->block_end = until;
        recorder->block_samples = 0;
    }
    if (!is_overtaken(recorder) &&
        (recorder->block_room ? go_on_with_block(recorder) : edge_clips_seek_page(store)))
        return true;
    cut_clip_short(recorder);
    return false;
}

static void begin(recorder_t *recorder, const running_t *running) {
    recorder->flags = 0;
    edge_lookback_begin(&recorder->lookback, running, recorder + 1, recorder->room);
}

static void keep_samples(recorder_t *recorder, const int32_t *samples, size_t count) {
    catch_up(recorder);
    edge_lookback_keep_samples(&recorder->lookback, samples, count);
}

/* Keeping a state takes as long as compressing a frame, so that waits for the next call. */
static void keep_frame(recorder_t *recorder, const edge_frame_t *frame) {
    recorder->is_behind = true;
    recorder->begun = (uint8_t)(frame->flags & ~recorder->flags);
    recorder->flags = frame->flags;
    if (!edge_lookback_keep_frame(&recorder->lookback, frame)) catch_up(recorder);
}

/* During a warning, it is only a mark on that. */
static void press(recorder_t *recorder) {
    catch_up(recorder);
    if (recorder->flags & EDGE_WARNING) return;
    recorder->end = recorder->lookback.frames + AFTER_FRAMES;
    begin_event(recorder, true);
}

static void finish(recorder_t *recorder) {
    catch_up(recorder);
    recorder->end = smaller(recorder->end, recorder->lookback.frames);
    while (write_block(recorder)) continue;
    count_lost_suspect(recorder);
}

static void give_way(recorder_t *recorder, span_t span) {
    catch_up(recorder);
    if (edge_clips_give_way(&recorder->store, span)) end_clip(recorder);
}

const recorder_calls_t *edge_recorder_calls(void) {
    static const recorder_calls_t calls = {.begin = begin,
                                           .keep_samples = keep_samples,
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
