/* Saved state: a header, every field in little-endian order, and a CRC-32.
 * docs/formats/state.md has the bytes. */
#include "instance.h"

enum { STATE_MAGIC = 0x53474445 /* "EDGS" */, STATE_VERSION = 1, HEADER_BYTES = 16, CRC_BYTES = 4 };

typedef struct {
    void *start;
    uint32_t bytes;
} run_t;

/* The fixed fields, in the order of the format. */
#define FIELD(name)                                                                                \
    { offsetof(edge_t, name), sizeof(((edge_t *)0)->name) }
static const struct {
    uint16_t offset, bytes;
} fields[] = {
    FIELD(filter.sums),          FIELD(filter.offset_q7),    FIELD(filter.first),
    FIELD(filter.past),          FIELD(filter.filled),       FIELD(filter.faults),
    FIELD(filter.lively),        FIELD(filter.primed),       FIELD(silent_frames),
    FIELD(trend.recent),         FIELD(trend.baseline_q12),  FIELD(trend.next),
    FIELD(trend.filled),         FIELD(trend.age),           FIELD(curve.next),
    FIELD(curve.filled),         FIELD(gate.count),          FIELD(gate.block),
    FIELD(gate.block_filled),    FIELD(gate.newest),         FIELD(history.newest),
    FIELD(long_windows.current), FIELD(long_windows.frames), FIELD(alarm),
};
enum { FIELDS = sizeof fields / sizeof fields[0], RUNS = FIELDS + 6 };

/* With no instance, only the size means anything. */
static run_t find_run(const edge_t *edge, const model_t *model, unsigned index) {
    switch (index - FIELDS) {
    case 0: return (run_t){edge ? edge->curve.bins : NULL, model->curve_frames};
    case 1: return (run_t){edge ? edge->gate.block_sums : NULL, 2u * model->block_count};
    case 2: return (run_t){edge ? edge->gate.block_squares : NULL, 4u * model->block_count};
    case 3: return (run_t){edge ? edge->gate.window : NULL, 2u * GATE_ENTRY * gate_span(model)};
    case 4:
        return (run_t){edge ? edge->history.samples : NULL,
                       2u * model->history_frames * frame_samples(model)};
    case 5:
        return (run_t){edge ? edge->long_windows.blocks : NULL, 8u * long_windows_length(model)};
    default:
        return (run_t){edge ? (uint8_t *)(uintptr_t)edge + fields[index].offset : NULL,
                       fields[index].bytes};
    }
}

uint32_t edge_state_size(const model_t *model) {
    uint32_t bytes = HEADER_BYTES + CRC_BYTES;
    for (unsigned index = 0; index < RUNS; index++) {
        bytes += find_run(NULL, model, index).bytes;
    }
    return bytes;
}

/* A model opens only on a little-endian processor, so numbers are copied as they lie. */
edge_status_t edge_save(const edge_t *edge, void *state, size_t state_bytes) {
    uint32_t size = edge_state_size(edge->model);
    if (state_bytes < size) return EDGE_ERROR_MEMORY;
    const uint32_t header[4] = {STATE_MAGIC, STATE_VERSION, size, join_words(edge->model->id)};
    uint8_t *at = (uint8_t *)state + HEADER_BYTES;
    EDGE_COPY(state, header, HEADER_BYTES);
    for (unsigned index = 0; index < RUNS; index++) {
        run_t run = find_run(edge, edge->model, index);
        EDGE_COPY(at, run.start, run.bytes);
        at += run.bytes;
    }
    uint32_t crc = edge_crc32(state, size - CRC_BYTES);
    EDGE_COPY(at, &crc, CRC_BYTES);
    return EDGE_OK;
}

/* A ring that is still filling has its next place right after what it holds. */
static bool ring_valid(unsigned next, unsigned filled, unsigned length) {
    return next < length && (filled == length || filled == next);
}

/* What indexes an array or enters signed arithmetic must be in range. The rest cannot do harm. */
static bool values_valid(const edge_t *edge) {
    const model_t *model = edge->model;
    bool valid =
        edge->filter.filled < frame_samples(model) &&
        magnitude(edge->filter.offset_q7) < (1u << 30) + (1u << 16) &&
        edge->silent_frames <= RESTART_FRAMES &&
        ring_valid(edge->trend.next, edge->trend.filled, TREND_FRAMES) &&
        edge->trend.age <= TREND_SLOW_FRAMES &&
        ring_valid(edge->curve.next, edge->curve.filled, model->curve_frames) &&
        edge->gate.count <= (uint32_t)model->block_frames * model->block_count &&
        edge->gate.block < model->block_count && edge->gate.block_filled <= model->block_frames &&
        edge->gate.newest < gate_span(model) && edge->history.newest < model->history_frames &&
        edge->long_windows.current < LONG_BLOCKS && edge->long_windows.frames < BLOCK_FRAMES &&
        edge->alarm.level <= model->alarm_frames;
    for (unsigned i = 0; i < TREND_LEVELS; i++) {
        valid = valid && magnitude(edge->trend.baseline_q12[i]) <= 1u << 27;
    }
    for (unsigned i = 0; valid && i < edge->curve.filled; i++) {
        valid = edge->curve.bins[i] >= CURVE_FIRST_BIN && edge->curve.bins[i] <= CURVE_LAST_BIN;
    }
    return valid;
}

static edge_status_t check_envelope(const model_t *model, const uint8_t *state, size_t bytes) {
    uint32_t header[4], crc;
    if (bytes < HEADER_BYTES + CRC_BYTES) return EDGE_ERROR_TRUNCATED;
    EDGE_COPY(header, state, HEADER_BYTES);
    if (header[0] != STATE_MAGIC) return EDGE_ERROR_MAGIC;
    if (header[1] != STATE_VERSION) return EDGE_ERROR_VERSION;
    if (header[2] > bytes) return EDGE_ERROR_TRUNCATED;
    if (header[2] < HEADER_BYTES + CRC_BYTES) return EDGE_ERROR_CHECKSUM;
    EDGE_COPY(&crc, state + header[2] - CRC_BYTES, CRC_BYTES);
    if (crc != edge_crc32(state, header[2] - CRC_BYTES)) return EDGE_ERROR_CHECKSUM;
    if (header[3] != join_words(model->id) || header[2] != edge_state_size(model)) {
        return EDGE_ERROR_OTHER_MODEL;
    }
    return EDGE_OK;
}

edge_status_t edge_restore(edge_t *edge, const void *state, size_t state_bytes) {
    edge_status_t status = check_envelope(edge->model, state, state_bytes);
    if (status != EDGE_OK) return status;
    const uint8_t *at = (const uint8_t *)state + HEADER_BYTES;
    edge_reset(edge);
    for (unsigned index = 0; index < RUNS; index++) {
        run_t run = find_run(edge, edge->model, index);
        EDGE_COPY(run.start, at, run.bytes);
        at += run.bytes;
    }
    if (!values_valid(edge)) {
        edge_reset(edge);
        return EDGE_ERROR_INVALID;
    }
    edge_curve_rebuild(&edge->curve);
    for (unsigned block = 0; block < edge->model->block_count; block++) {
        edge->gate.sum += edge->gate.block_sums[block];
        edge->gate.squares += edge->gate.block_squares[block];
    }
    return EDGE_OK;
}
