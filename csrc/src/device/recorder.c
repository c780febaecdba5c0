/* The EEG of each event. The last 90 s wait in RAM as they came, with the model's state from every
 * 15 s. Only an event costs more: its samples are then compressed into flash, a block at a time. */
#include "clip_store.h"

enum { STATES = 6, FRAMES_A_STATE = 30, RING_FRAMES = STATES * FRAMES_A_STATE };
enum { BEFORE_FRAMES = 120, AFTER_FRAMES = 40, LONGEST_FRAMES = 1200, LEAST_WRITTEN_FRAMES = 6 };
enum { LONGEST_UNARY = 20, MOST_BYTES_A_STEP = 28, MEAN_SHIFT = 4, FIRST_MEAN = 64 << MEAN_SHIFT };

/* A frame in the ring. Its samples follow. */
typedef struct {
    uint32_t digest; /* of all frames since the watch began, up to this one */
    int16_t step, sides[MOST_SIDES], spare;
} held_frame_t;

typedef enum {
    IDLE,
    WRITING,
    REFUSED, /* there is no room for this event, unless it becomes important */
    SPENT    /* this event has had its most */
} phase_t;

typedef struct recorder {
    clip_store_t store;
    uint32_t room;           /* behind this struct */
    bool is_running;         /* since the watch began, and the model fits */
    uint32_t frames, filled; /* that are done; and samples of the next */
    uint32_t digest, state_digests[STATES];
    phase_t phase;
    bool was_important;            /* the event that was refused */
    uint32_t first, end;           /* the event's frames */
    uint32_t state_written;        /* bytes */
    uint32_t frame, sample;        /* the next to write */
    uint32_t written_digest, mean; /* of the steps between samples, shifted by MEAN_SHIFT */
    int32_t last_sample, last_step;
    uint8_t block[MOST_BLOCK_BYTES];
} recorder_t;
EDGE_ASSUME(room_for_a_recorder, sizeof(recorder_t) <= 768);

static uint32_t state_room(const edge_device_t *device) {
    return whole_words(device->engine.info.state_bytes);
}

static uint32_t frame_room(const edge_device_t *device) {
    return (uint32_t)sizeof(held_frame_t) + 4 * ((device->engine.info.rate_hz + 1) / 2);
}

static uint8_t *state_before(const edge_device_t *device, uint32_t frame) {
    return (uint8_t *)(device->recorder + 1) + frame / FRAMES_A_STATE % STATES * state_room(device);
}

static held_frame_t *held(const edge_device_t *device, uint32_t frame) {
    const uintptr_t ring = (uintptr_t)(device->recorder + 1) + STATES * state_room(device);
    return (held_frame_t *)(ring + frame % RING_FRAMES * frame_room(device));
}

static void keep_state(edge_device_t *device) {
    recorder_t *recorder = device->recorder;
    edge_save(device->engine.edge, state_before(device, recorder->frames), state_room(device));
    recorder->state_digests[recorder->frames / FRAMES_A_STATE % STATES] = recorder->digest;
}

static void keep_samples(edge_device_t *device, const int32_t *samples, size_t count) {
    recorder_t *recorder = device->recorder;
    int32_t *to = (int32_t *)(held(device, recorder->frames) + 1) + recorder->filled;
    recorder->filled += (uint32_t)count;
    while (count--) *to++ = *samples++;
}

static void keep_frame(edge_device_t *device, const edge_frame_t *frame) {
    recorder_t *recorder = device->recorder;
    for (unsigned at = 0; at < sizeof *frame; at += 4) {
        recorder->digest = (recorder->digest ^ get32((const uint8_t *)frame + at)) * 0x9E3779B1u;
    }
    const edge_t *edge = device->engine.edge;
    held_frame_t *kept = held(device, recorder->frames);
    kept->digest = recorder->digest;
    kept->step = edge->alarm.step;
    for (unsigned i = 0; i < side_count(edge->model); i++)
        kept->sides[i] = side_given(sides_of(edge->relative, edge->model) + i);
    recorder->filled = 0;
}

/* Writing */

typedef struct {
    uint8_t *next;
    uint32_t waiting, count; /* bits, lowest first */
} bits_t;

static void put_bits(bits_t *bits, uint32_t value, unsigned count) {
    for (unsigned now; count > 0; count -= now, value >>= now) {
        now = smaller(count, 16);
        bits->waiting |= (value & ((1u << now) - 1)) << bits->count;
        for (bits->count += now; bits->count >= 8; bits->count -= 8, bits->waiting >>= 8) {
            *bits->next++ = (uint8_t)bits->waiting;
        }
    }
}

/* A Rice code of the step from the sample before, as wide as the last steps were. */
static void put_sample(recorder_t *recorder, bits_t *bits, int32_t sample) {
    const uint32_t step = (uint32_t)sample - (uint32_t)recorder->last_sample;
    const uint32_t folded = step << 1 ^ (uint32_t)sign_mask((int32_t)step);
    const unsigned width = (unsigned)edge_word_length(recorder->mean >> (MEAN_SHIFT + 1));
    const uint32_t high = smaller(folded >> width, LONGEST_UNARY);
    put_bits(bits, (1u << high) - 1, high + 1);
    put_bits(bits, folded, high == LONGEST_UNARY ? 32 : width);
    const uint32_t most = smaller((uint32_t)LONGEST_UNARY << width, 1u << 24);
    recorder->mean += smaller(folded, most) - (recorder->mean >> MEAN_SHIFT);
    recorder->last_sample = sample;
}

static uint8_t *put_samples(edge_device_t *device, uint8_t *out, const uint8_t *limit,
                            uint32_t until) {
    recorder_t *recorder = device->recorder;
    bits_t bits = {out + 8, 0, 0};
    uint32_t count = 0;
    for (; recorder->frame != until && limit - bits.next >= MOST_BYTES_A_STEP; count++) {
        const held_frame_t *frame = held(device, recorder->frame);
        if (recorder->sample == 0) {
            put_bits(&bits, frame->step != recorder->last_step, 1);
            if (frame->step != recorder->last_step) put_bits(&bits, (uint32_t)frame->step, 8);
            recorder->last_step = frame->step;
            for (unsigned i = 0; i < side_count(device->engine.edge->model); i++)
                put_bits(&bits, (uint16_t)frame->sides[i], 16);
        }
        put_sample(recorder, &bits, ((const int32_t *)(frame + 1))[recorder->sample]);
        if (++recorder->sample == input_length(device->engine.edge->model, recorder->frame % 2)) {
            recorder->written_digest = frame->digest;
            recorder->frame++;
            recorder->sample = 0;
        }
    }
    put_bits(&bits, 0, 7);
    put32(put32(out, count), recorder->written_digest);
    return bits.next;
}

static uint8_t *put_head(const edge_device_t *device, uint8_t *out) {
    const recorder_t *recorder = device->recorder;
    const edge_info_t *info = &device->engine.info;
    const model_t *model = device->engine.edge->model;
    const uint32_t ago_s = (recorder->frames - recorder->first) / 2, now_s = device->log.now_s;
    const uint32_t words[] = {
        info->id,          info->rate_hz,           info->picovolts_per_count,
        model->adc_bits,   device->log.run,         now_s - smaller(ago_s, now_s),
        info->state_bytes, recorder->written_digest};
    out = put_bytes(out, words, sizeof words);
    return put_bytes(out, side_names(model), side_count(model) * SIDE_NAME_BYTES);
}

static uint8_t *put_state(edge_device_t *device, uint8_t *out, const uint8_t *limit) {
    recorder_t *recorder = device->recorder;
    const uint32_t bytes =
        smaller(device->engine.info.state_bytes - recorder->state_written, (uint32_t)(limit - out));
    out = put_bytes(out, state_before(device, recorder->first) + recorder->state_written, bytes);
    recorder->state_written += bytes;
    return out;
}

static void end_clip(recorder_t *recorder, phase_t phase) {
    recorder->was_important = recorder->store.is_important;
    recorder->phase = phase;
    edge_clips_close(&recorder->store);
}

/* Writes a block, if enough is waiting. True if there may be another. */
static bool write_block(edge_device_t *device) {
    recorder_t *recorder = device->recorder;
    if (recorder->phase != WRITING) return false;
    const uint32_t last = smaller(recorder->end, recorder->first + LONGEST_FRAMES);
    const uint32_t until = smaller(recorder->frames, last);
    if (recorder->frame == last) {
        end_clip(recorder, recorder->end > last ? SPENT : IDLE);
        return false;
    }
    if (until != last && until - recorder->frame < LEAST_WRITTEN_FRAMES) return false;
    const bool is_overtaken = recorder->frames - recorder->frame >= RING_FRAMES;
    const uint32_t room = is_overtaken ? 0 : edge_clips_room(&recorder->store, device);
    uint8_t *block = recorder->block, *out = block + BLOCK_HEAD_BYTES;
    if (room && recorder->store.blocks == 0) {
        out = put_head(device, out);
    } else if (room && recorder->state_written < device->engine.info.state_bytes) {
        out = put_state(device, out, block + room);
    } else if (room) {
        out = put_samples(device, out, block + room, until);
    }
    if (room && edge_clips_append(&recorder->store, device, block, (uint32_t)(out - block)))
        return true;
    end_clip(recorder, REFUSED);
    return false;
}

/* Events */

static void on_event(edge_device_t *device, bool is_important) {
    recorder_t *recorder = device->recorder;
    const bool may_retry = recorder->phase == REFUSED && is_important && !recorder->was_important;
    recorder->end = recorder->frames + AFTER_FRAMES;
    if (recorder->phase == IDLE || may_retry) {
        const uint32_t earliest = recorder->frames - smaller(recorder->frames, BEFORE_FRAMES + 1);
        recorder->frame = recorder->first = earliest - earliest % FRAMES_A_STATE;
        recorder->written_digest = recorder->state_digests[earliest / FRAMES_A_STATE % STATES];
        recorder->state_written = recorder->sample = 0;
        recorder->last_sample = recorder->last_step = 0;
        recorder->mean = FIRST_MEAN;
        recorder->phase = recorder->is_running ? WRITING : REFUSED;
        recorder->was_important = is_important;
    }
    if (is_important && recorder->phase == WRITING)
        edge_clips_make_important(&recorder->store, device);
}

static void forget_event_if_over(edge_device_t *device) {
    recorder_t *recorder = device->recorder;
    if (recorder->phase <= WRITING || recorder->frames < recorder->end) return;
    if (recorder->phase == REFUSED) edge_log_lost_clip(device, recorder->was_important);
    recorder->phase = IDLE;
}

static void on_watching(edge_device_t *device) {
    recorder_t *recorder = device->recorder;
    recorder->frames = recorder->filled = recorder->digest = 0;
    recorder->is_running =
        STATES * state_room(device) + RING_FRAMES * frame_room(device) <= recorder->room;
    if (recorder->is_running) keep_state(device);
}

static void on_frame(edge_device_t *device, const edge_frame_t *frame) {
    recorder_t *recorder = device->recorder;
    if (recorder->is_running) keep_frame(device, frame);
    recorder->frames++;
    if (recorder->is_running && recorder->frames % FRAMES_A_STATE == 0) keep_state(device);
    if (frame->flags & (EDGE_SUSPECT | EDGE_WARNING)) on_event(device, frame->flags & EDGE_WARNING);
    forget_event_if_over(device);
}

static bool hear(edge_device_t *device, news_t news, const void *what, size_t count) {
    recorder_t *recorder = device->recorder;
    switch (news) {
    case WATCHING: on_watching(device); break;
    case SAMPLES_RUN:
        if (recorder->is_running) keep_samples(device, what, count);
        break;
    case FRAME_RUN: on_frame(device, what); break;
    case PRESSED:
        if (edge_device_is_watching(device)) on_event(device, true);
        break;
    case ERASING:
        if (edge_clips_give_way(&recorder->store, device, what, count)) end_clip(recorder, SPENT);
        break;
    case STOPPING:
        recorder->end = smaller(recorder->end, recorder->frames);
        while (write_block(device)) continue;
        forget_event_if_over(device);
        break;
    case SERVING: return write_block(device);
    default: break;
    }
    return false;
}

static int answer(edge_device_t *device, const request_t *request, uint8_t **out) {
    return edge_clips_answer(&device->recorder->store, device, request, out);
}

edge_status_t edge_device_record_events(edge_device_t *device, const edge_pages_t *regions,
                                        size_t region_count, void *memory, size_t memory_bytes) {
    const edge_platform_t *platform = device->platform;
    recorder_t *recorder = memory;
    const bool has_pages = platform->page_bytes >= 1024 && platform->page_bytes <= 32768;
    if (!has_pages || !platform->log.slot_bytes || device->recorder) return EDGE_ERROR_INVALID;
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (memory_bytes < sizeof *recorder) return EDGE_ERROR_MEMORY;
    for (size_t i = 0; i < sizeof *recorder; i++) ((uint8_t *)memory)[i] = 0;
    recorder->room = (uint32_t)(memory_bytes - sizeof *recorder);
    edge_clips_start(&recorder->store, device, regions, region_count);
    device->recorder = recorder;
    device->recorder_part = (part_t){hear, answer};
    /* A watch that has run no sample yet is recorded from its start. Any other starts again. */
    if (!edge_device_is_watching(device)) return EDGE_OK;
    if (device->watch.done == NEAR_WRAP) {
        on_watching(device);
    } else {
        edge_watch_again(device);
    }
    return recorder->is_running ? EDGE_OK : EDGE_ERROR_MEMORY;
}
