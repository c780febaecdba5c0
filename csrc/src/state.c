/* Saved state: a header, every field in little-endian order, and a CRC-32.
 * Its version is that of its model. docs/formats/state.md has the bytes. */
#include "state.h"

#include "base/crc.h"
#include "format1.h"
#include "instance.h"

enum { STATE_MAGIC = 0x53474445 /* "EDGS" */, CRC_BYTES = 4 };

/* A state keeps room for these counters of the wide-band family even when its model has none. */
enum { UNUSED_WIDE_BYTES = 20 };

/* What a state of format 3 has beyond one of format 2, and one of format 4 beyond that. */
enum { FORMAT3_BYTES = 146, FORMAT4_BYTES = 250 };

typedef struct {
    uint32_t magic, version, bytes, model_id;
} header_t;

#define OWN(name) FIELD(edge_t, name)
static const field_t offset_fields[] = {OWN(input.offset_q7), OWN(input.first), END_OF_FIELDS};
static const field_t frame_fields[] = {OWN(input.filled), OWN(input.damage),  OWN(input.lively),
                                       OWN(input.primed), OWN(silent_frames), SPARE(1),
                                       END_OF_FIELDS};
static const field_t alarm_fields[] = {OWN(alarm.level), OWN(alarm.span), OWN(alarm.gap_left),
                                       OWN(alarm.warning_left), END_OF_FIELDS};
static const field_t input_stage_fields[] = {OWN(input.second_half),
                                             OWN(input.faults.lost),
                                             OWN(input.faults.railed),
                                             OWN(input.faults.clipped),
                                             OWN(input.faults.lead_off),
                                             OWN(contact.gap_run),
                                             OWN(contact.cause),
                                             OWN(contact.settle_left),
                                             OWN(contact.last),
                                             OWN(alarm.evidence),
                                             END_OF_FIELDS};

static const field_t format3_fields[] = {OWN(contact.stuck_lag),  OWN(alarm.warning_frames),
                                         OWN(alarm.suspect_left), OWN(alarm.blind_frames),
                                         OWN(alarm.owed_frames),  OWN(alarm.put_off_steps),
                                         OWN(alarm.step),         END_OF_FIELDS};
static const field_t format4_fields[] = {OWN(alarm.weak_frames), OWN(alarm.last_score),
                                         END_OF_FIELDS};

/* Everything between the header and the CRC, in the order of the format. To count, `edge` may be
 * NULL. A model opens only on a little-endian processor, so numbers are copied as they lie. */
static void pass_all(pass_t *pass, const edge_t *edge, const model_t *model) {
    const wide_t *wide = edge ? edge->wide : NULL;
    if (has_wide(model)) edge_wide_pass(pass, wide, model, WIDE_SUMS);
    edge_pass_fields(pass, edge, offset_fields);
    if (has_wide(model)) edge_wide_pass(pass, wide, model, WIDE_PAST);
    edge_pass_fields(pass, edge, frame_fields);
    if (has_wide(model)) {
        edge_wide_pass(pass, wide, model, WIDE_COUNTERS);
    } else {
        edge_pass_bytes(pass, NULL, UNUSED_WIDE_BYTES);
    }
    edge_pass_fields(pass, edge, alarm_fields);
    if (has_wide(model)) edge_wide_pass(pass, wide, model, WIDE_ARRAYS);
    if (has_input_stage(model)) {
        edge_pass_fields(pass, edge, input_stage_fields);
        edge_pass_bytes(pass, edge ? edge->input.samples - input_past(model) : NULL,
                        input_bytes(model));
    }
    if (from_format3(model)) edge_pass_fields(pass, edge, format3_fields);
    if (from_format4(model)) edge_pass_fields(pass, edge, format4_fields);
    if (has_relative(model)) edge_relative_pass(pass, edge ? edge->relative : NULL, model);
}

uint32_t edge_state_size(const model_t *model) {
    pass_t pass = {NULL, NULL, sizeof(header_t)};
    pass_all(&pass, NULL, model);
    return pass.bytes + CRC_BYTES;
}

void edge_state_write(const edge_t *edge, void *state, uint32_t bytes) {
    const model_t *model = edge->model;
    const header_t header = {STATE_MAGIC, model->version, bytes, join_words(model->id)};
    pass_t pass = {state, NULL, 0};
    edge_pass_bytes(&pass, &header, sizeof header);
    pass_all(&pass, edge, model);
    if (is_format1(model)) edge_format1_saved(&edge->input, edge->wide, model, state, pass.bytes);
}

void edge_state_seal(void *state, uint32_t bytes) {
    pass_t pass = {state, NULL, bytes - CRC_BYTES};
    const uint32_t crc = edge_crc32(state, pass.bytes);
    edge_pass_bytes(&pass, &crc, CRC_BYTES);
}

edge_status_t edge_save(const edge_t *edge, void *state, size_t state_bytes) {
    const uint32_t bytes = edge_state_size(edge->model);
    if (state_bytes < bytes) return EDGE_ERROR_MEMORY;
    edge_state_write(edge, state, bytes);
    edge_state_seal(state, bytes);
    return EDGE_OK;
}

static void read_at(const uint8_t *state, uint32_t at, void *value, uint32_t bytes) {
    pass_t pass = {NULL, state, at};
    edge_pass_bytes(&pass, value, bytes);
}

/* Checks that a state is whole, whatever model it is of. */
static edge_status_t read_header(const uint8_t *state, size_t bytes, header_t *header) {
    uint32_t crc = 0;
    if (bytes < sizeof *header + CRC_BYTES) return EDGE_ERROR_TRUNCATED;
    read_at(state, 0, header, sizeof *header);
    if (header->magic != STATE_MAGIC) return EDGE_ERROR_MAGIC;
    if (header->version == 0 || header->version > NEWEST_MODEL_VERSION) return EDGE_ERROR_VERSION;
    if (header->bytes > bytes) return EDGE_ERROR_TRUNCATED;
    if (header->bytes < sizeof *header + CRC_BYTES) return EDGE_ERROR_CHECKSUM;
    read_at(state, header->bytes - CRC_BYTES, &crc, CRC_BYTES);
    return crc == edge_crc32(state, header->bytes - CRC_BYTES) ? EDGE_OK : EDGE_ERROR_CHECKSUM;
}

/* What indexes an array or enters signed arithmetic must be in range. The rest cannot do harm. */
static bool head_valid(const edge_t *edge) {
    const model_t *model = edge->model;
    const input_t *input = &edge->input;
    const contact_t *contact = &edge->contact;
    const unsigned last_cause = from_format3(model) ? EDGE_CAUSE_STUCK : EDGE_CAUSE_LEAD_OFF;
    const bool input_valid = input->second_half <= 1 &&
                             input->filled < input_length(model, input->second_half) &&
                             (input->filled > 0 || !input->lively) &&
                             magnitude(input->offset_q7) < (1u << 30) + (1u << 16);
    const bool contact_valid =
        edge->silent_frames <= restart_frames(model) && contact->cause <= last_cause &&
        contact->settle_left <= SETTLE_FRAMES && contact->stuck_lag <= input_length(model, 0);
    return input_valid && contact_valid && edge->alarm.evidence < 1u << 22 &&
           edge->alarm.level <= model->alarm_frames && magnitude(edge->alarm.step) <= MOST_STEP;
}

/* From a state that has this model's layout. Nothing is checked yet. */
static void read_fields(edge_t *edge, const uint8_t *state) {
    pass_t pass = {NULL, state, sizeof(header_t)};
    edge_reset(edge);
    pass_all(&pass, edge, edge->model);
}

/* False leaves the instance unfit to run. */
static bool restore(edge_t *edge, const uint8_t *state) {
    const model_t *model = edge->model;
    read_fields(edge, state);
    if (!head_valid(edge)) return false;
    if (has_relative(model) && !edge_relative_valid(edge->relative, model)) return false;
    if (has_wide(model) && !edge_wide_restored(edge->wide, model)) return false;
    if (is_format1(model)) edge_format1_restored(&edge->input, edge->wide, model);
    edge->input.length = (uint16_t)input_length(model, edge->input.second_half);
    return true;
}

edge_status_t edge_restore(edge_t *edge, const void *state, size_t state_bytes) {
    const model_t *model = edge->model;
    header_t header = {0, 0, 0, 0};
    const edge_status_t status = read_header(state, state_bytes, &header);
    if (status != EDGE_OK) return status;
    if (header.version != model->version || header.model_id != join_words(model->id) ||
        header.bytes != edge_state_size(model)) {
        return EDGE_ERROR_OTHER_MODEL;
    }
    if (restore(edge, state)) return EDGE_OK;
    edge_reset(edge);
    return EDGE_ERROR_INVALID;
}

/* The relative baseline is in microvolts, so it serves any model of its family. A state of format 3
 * or 4 is always of that family; one of format 2 is if it has the size that this model's would. */
static bool has_same_stages(const model_t *model, const header_t *header) {
    const uint32_t own_bytes = edge_state_size(model);
    if (has_wide(model)) return header->version == model->version && header->bytes == own_bytes;
    const uint32_t format2_bytes = own_bytes - (from_format3(model) ? FORMAT3_BYTES : 0) -
                                   (from_format4(model) ? FORMAT4_BYTES : 0) -
                                   side_count(model) * (uint32_t)sizeof(side_t);
    if (header->version == 2) return header->bytes == format2_bytes;
    return header->version >= 3 && header->bytes >= sizeof *header + FORMAT4_BASELINE_BYTES +
                                                        RELATIVE_SAVED_BYTES + CRC_BYTES;
}

static void forget_all_but_the_families(edge_t *edge) {
    const model_t *model = edge->model;
    edge->input =
        (input_t){.samples = edge->input.samples, .length = (uint16_t)input_length(model, 0)};
    for (unsigned i = 1; has_input_stage(model) && i <= input_past(model); i++) {
        *(edge->input.samples - i) = 0;
    }
    edge->contact = (contact_t){0};
    edge->alarm = (alarm_t){0};
    edge->silent_frames = 0;
}

static bool take_baselines(edge_t *edge, const uint8_t *state, const header_t *header) {
    const model_t *model = edge->model;
    if (has_wide(model)) {
        read_fields(edge, state);
        forget_all_but_the_families(edge);
        if (!edge_wide_restored(edge->wide, model)) return false;
        edge_wide_keep_baselines(edge->wide, model);
        if (has_relative(model)) {
            for (uint32_t i = 0; i < relative_bytes(model); i++) ((uint8_t *)edge->relative)[i] = 0;
        }
    } else {
        edge_reset(edge);
    }
    if (!has_relative(model)) return true;
    return edge_relative_take_baselines(edge->relative, model, state + header->bytes - CRC_BYTES,
                                        header->version);
}

edge_status_t edge_recover(edge_t *edge, const void *state, size_t state_bytes) {
    header_t header = {0, 0, 0, 0};
    const edge_status_t status = read_header(state, state_bytes, &header);
    if (status != EDGE_OK) return status;
    if (!has_same_stages(edge->model, &header)) return EDGE_ERROR_OTHER_MODEL;
    const int16_t step = edge->alarm.step;
    const bool sound = take_baselines(edge, state, &header);
    if (!sound) edge_reset(edge);
    edge->alarm.step = step;
    return sound ? EDGE_OK : EDGE_ERROR_INVALID;
}

/* The wide gate's baseline stays: it takes hours to learn, and does not depend on the gain. */
edge_status_t edge_resume(edge_t *edge, const void *state, size_t state_bytes) {
    const edge_status_t status = edge_recover(edge, state, state_bytes);
    if (status != EDGE_OK) return status;
    if (has_wide(edge->model)) edge->wide->trend.age = 0;
    if (has_relative(edge->model)) edge_baseline_doubt(&edge->relative->baseline);
    return EDGE_OK;
}
