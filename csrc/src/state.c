/* Saved state: a header, every field in little-endian order, and a CRC-32.
 * Its version is that of its model. docs/formats/state.md has the bytes. */
#include "state.h"

#include "instance.h"

enum { STATE_MAGIC = 0x53474445 /* "EDGS" */, HEADER_BYTES = 16, CRC_BYTES = 4 };

/* The two parts of an instance that have fields at fixed places. */
enum { IN_HEAD, IN_WIDE };

typedef struct {
    uint8_t part, bytes;
    uint16_t offset;
} field_t;

#define HEAD(name)                                                                                 \
    { IN_HEAD, sizeof(((edge_t *)0)->name), offsetof(edge_t, name) }
#define WIDE(name)                                                                                 \
    { IN_WIDE, sizeof(((wide_t *)0)->name), offsetof(wide_t, name) }

/* In the order of the format. */
static const field_t fields[] = {
    WIDE(filter.sums),          HEAD(input.offset_q7),     HEAD(input.first),
    WIDE(filter.past),          HEAD(input.filled),        HEAD(input.damage),
    HEAD(input.lively),         HEAD(input.primed),        HEAD(silent_frames),
    WIDE(trend.recent),         WIDE(trend.baseline_q12),  WIDE(trend.next),
    WIDE(trend.filled),         WIDE(trend.age),           HEAD(curve.next),
    HEAD(curve.filled),         HEAD(gate.count),          HEAD(gate.block),
    HEAD(gate.block_filled),    HEAD(gate.newest),         HEAD(history.newest),
    HEAD(long_windows.current), HEAD(long_windows.frames), HEAD(alarm.level),
    HEAD(alarm.span),           HEAD(alarm.gap_left),      HEAD(alarm.warning_left),
};

/* One pass over everything that is saved, which counts it, saves it or restores it. */
typedef struct {
    uint8_t *to;
    const uint8_t *from;
    uint32_t bytes;
} pass_t;

/* A state may lie at any address, where a memcpy that is inlined would make unaligned accesses. */
static void copy(void *to, const void *from, size_t bytes) {
    for (size_t i = 0; i < bytes; i++)
        ((volatile uint8_t *)to)[i] = ((const volatile uint8_t *)from)[i];
}

static void move(pass_t *pass, void *place, uint32_t bytes) {
    if (pass->to) copy(pass->to + pass->bytes, place, bytes);
    if (pass->from) copy(place, pass->from + pass->bytes, bytes);
    pass->bytes += bytes;
}

/* To count, `edge` may be one that has only its model set. Returns the size of the whole state. */
static uint32_t move_all(edge_t *edge, uint8_t *to, const uint8_t *from) {
    const model_t *model = edge->model;
    const bool counting = !to && !from;
    pass_t pass = {to, from, HEADER_BYTES};
    for (const field_t *field = fields; field != fields + sizeof fields / sizeof *fields; field++) {
        if (field->part == IN_WIDE && !has_wide(model)) continue;
        uint8_t *part = field->part == IN_WIDE ? (uint8_t *)edge->wide : (uint8_t *)edge;
        move(&pass, counting ? NULL : part + field->offset, field->bytes);
    }
    if (has_wide(model)) {
        move(&pass, edge->curve.bins, model->curve_frames);
        move(&pass, edge->gate.block_sums, 2u * model->block_count);
        move(&pass, edge->gate.block_squares, 4u * model->block_count);
        move(&pass, edge->gate.window, 2u * GATE_ENTRY * gate_span(model));
        move(&pass, edge->history.samples, 2u * model->history_frames * frame_samples(model));
        move(&pass, edge->long_windows.blocks, 8u * long_windows_length(model));
    }
    if (has_input_stage(model)) {
        move(&pass, &edge->input.second_half, sizeof edge->input.second_half);
        move(&pass, &edge->input.faults, sizeof edge->input.faults);
        move(&pass, &edge->contact, sizeof edge->contact);
        move(&pass, &edge->alarm.evidence, sizeof edge->alarm.evidence);
        move(&pass, counting ? NULL : edge->input.samples - input_past(model),
             2 * (input_past(model) + input_length(model, 1)));
    }
    if (has_relative(model)) move(&pass, edge->relative, sizeof *edge->relative);
    return pass.bytes + CRC_BYTES;
}

uint32_t edge_state_size(const model_t *model) {
    edge_t empty = {.model = model};
    return move_all(&empty, NULL, NULL);
}

/* Format 1 holds the unfinished frame as it is after the filter, which otherwise waits for a frame
 * to be full. Letting it catch up changes no result. */
static void catch_up(edge_t *edge) {
#if EDGE_WITH_WIDE
    if (!has_input_stage(edge->model)) {
        edge_filter_run(&edge->wide->filter, edge->model, edge->input.samples, edge->input.filled);
    }
#endif
    (void)edge;
}

/* A model opens only on a little-endian processor, so numbers are copied as they lie. */
edge_status_t edge_save(const edge_t *edge, void *state, size_t state_bytes) {
    uint32_t size = edge_state_size(edge->model);
    if (state_bytes < size) return EDGE_ERROR_MEMORY;
    const uint32_t header[4] = {STATE_MAGIC, edge->model->version, size,
                                join_words(edge->model->id)};
    edge_t *instance = (edge_t *)(uintptr_t)edge;
    catch_up(instance);
    copy(state, header, HEADER_BYTES);
    move_all(instance, state, NULL);
    uint32_t crc = edge_crc32(state, size - CRC_BYTES);
    copy((uint8_t *)state + size - CRC_BYTES, &crc, CRC_BYTES);
    return EDGE_OK;
}

/* A ring that is still filling has its next place right after what it holds. */
static bool ring_valid(unsigned next, unsigned filled, unsigned length) {
    return next < length && (filled == length || filled == next);
}

static bool wide_valid(const edge_t *edge) {
    const model_t *model = edge->model;
    const trend_t *trend = &edge->wide->trend;
    bool valid =
        ring_valid(trend->next, trend->filled, TREND_FRAMES) && trend->age <= TREND_SLOW_FRAMES &&
        ring_valid(edge->curve.next, edge->curve.filled, model->curve_frames) &&
        edge->gate.count <= (uint32_t)model->block_frames * model->block_count &&
        edge->gate.block < model->block_count && edge->gate.block_filled <= model->block_frames &&
        edge->gate.newest < gate_span(model) && edge->history.newest < model->history_frames &&
        edge->long_windows.current < LONG_BLOCKS && edge->long_windows.frames < BLOCK_FRAMES;
    for (unsigned i = 0; i < TREND_LEVELS; i++) {
        valid = valid && magnitude(trend->baseline_q12[i]) <= 1u << 27;
    }
    for (unsigned i = 0; valid && i < edge->curve.filled; i++) {
        valid = edge->curve.bins[i] >= CURVE_FIRST_BIN && edge->curve.bins[i] <= CURVE_LAST_BIN;
    }
    return valid;
}

/* What indexes an array or enters signed arithmetic must be in range. The rest cannot do harm. */
static bool values_valid(const edge_t *edge) {
    const model_t *model = edge->model;
    const input_t *input = &edge->input;
#if EDGE_WITH_RELATIVE
    if (has_relative(model) && !edge_relative_valid(edge->relative)) return false;
#endif
    if (has_wide(model) && !wide_valid(edge)) return false;
    return input->second_half <= 1 && input->filled < input_length(model, input->second_half) &&
           (input->filled > 0 || !input->lively) &&
           magnitude(input->offset_q7) < (1u << 30) + (1u << 16) &&
           edge->silent_frames <= RESTART_FRAMES && edge->contact.cause <= EDGE_CAUSE_LEAD_OFF &&
           edge->contact.settle_left <= SETTLE_FRAMES && edge->alarm.evidence < 1u << 22 &&
           edge->alarm.level <= model->alarm_frames;
}

/* Works out what follows from the saved values. */
static void rebuild(edge_t *edge) {
    const model_t *model = edge->model;
    edge->input.length = (uint16_t)input_length(model, edge->input.second_half);
#if EDGE_WITH_WIDE
    if (!has_wide(model)) return;
    if (!has_input_stage(model)) {
        edge->input.samples = history_frame(&edge->history, model, 0);
        edge->wide->filter.done = edge->input.filled;
    }
    edge_curve_rebuild(&edge->curve);
    for (unsigned block = 0; block < model->block_count; block++) {
        edge->gate.sum += edge->gate.block_sums[block];
        edge->gate.squares += edge->gate.block_squares[block];
    }
#endif
}

static edge_status_t check_envelope(const model_t *model, const uint8_t *state, size_t bytes) {
    uint32_t header[4], crc;
    if (bytes < HEADER_BYTES + CRC_BYTES) return EDGE_ERROR_TRUNCATED;
    copy(header, state, HEADER_BYTES);
    if (header[0] != STATE_MAGIC) return EDGE_ERROR_MAGIC;
    if (header[1] == 0 || header[1] > NEWEST_MODEL_VERSION) return EDGE_ERROR_VERSION;
    if (header[2] > bytes) return EDGE_ERROR_TRUNCATED;
    if (header[2] < HEADER_BYTES + CRC_BYTES) return EDGE_ERROR_CHECKSUM;
    copy(&crc, state + header[2] - CRC_BYTES, CRC_BYTES);
    if (crc != edge_crc32(state, header[2] - CRC_BYTES)) return EDGE_ERROR_CHECKSUM;
    if (header[1] != model->version || header[3] != join_words(model->id) ||
        header[2] != edge_state_size(model)) {
        return EDGE_ERROR_OTHER_MODEL;
    }
    return EDGE_OK;
}

edge_status_t edge_restore(edge_t *edge, const void *state, size_t state_bytes) {
    edge_status_t status = check_envelope(edge->model, state, state_bytes);
    if (status != EDGE_OK) return status;
    edge_reset(edge);
    move_all(edge, NULL, state);
    if (!values_valid(edge)) {
        edge_reset(edge);
        return EDGE_ERROR_INVALID;
    }
    rebuild(edge);
    return EDGE_OK;
}
