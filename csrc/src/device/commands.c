/* What the host can ask. docs/formats/link.md has each request and its reply. */
#include "device.h"

enum { FIRMWARE_VERSION = 1, MOST_NAME = 32, MOST_SAMPLES = 64, OWN_FRONT_END = 255 };

uint8_t *edge_device_put_status(const edge_device_t *device, uint8_t *out) {
    const edge_platform_t *platform = device->platform;
    const edge_info_t *info = &device->engine.info;
    const firmware_t *firmware = device->firmware;
    const uint32_t slot_bytes = platform->models.slot_bytes;
    const uint32_t words[] = {FIRMWARE_VERSION,
                              info->id,
                              info->rate_hz,
                              info->picovolts_per_count,
                              info->state_bytes,
                              device->engine.slot != NO_SLOT,
                              slot_bytes ? slot_bytes - RECORD_HEADER_BYTES : 0,
                              platform->cpu_hz,
                              device->watch.on,
                              (uint32_t)device->watch.front_end,
                              device->watch.lost,
                              firmware ? firmware->stack_used() : 0,
                              firmware ? firmware->stack_bytes : 0};
    out = put_bytes(out, words, sizeof words);
    for (unsigned i = 0; i < MOST_NAME && platform->name[i]; i++)
        *out++ = (uint8_t)platform->name[i];
    return out;
}

static uint8_t *put_part(uint8_t *out, const void *data, uint32_t size, uint32_t offset) {
    if (offset >= size) return out;
    return put_bytes(out, (const uint8_t *)data + offset, smaller(size - offset, LINK_MOST_DATA));
}

static uint32_t cycles_now(const edge_device_t *device) {
    return device->platform->cycles ? device->platform->cycles() : 0;
}

/* Runs samples that come from the host, not from the front end. */
static int replay(edge_device_t *device, const request_t *request, uint8_t **out) {
    if (device->watch.on) return LINK_WRONG_MODE;
    if (request->length % 3 || request->length > 3 * MOST_SAMPLES) return LINK_BAD_REQUEST;
    int32_t samples[MOST_SAMPLES];
    size_t count = 0;
    for (const uint8_t *at = request->payload; 3 * count < request->length; count++, at += 3) {
        samples[count] = (int32_t)((at[0] | at[1] << 8 | at[2] << 16) ^ 0x800000) - 0x800000;
        if (samples[count] == NO_SAMPLE) samples[count] = EDGE_SAMPLE_MISSING;
    }
    uint8_t *times = *out;
    *out += 8;
    device->classifier_cycles = 0;
    const uint32_t start = cycles_now(device);
    for (size_t at = 0; at < count;) {
        at += edge_push(device->engine.edge, samples + at, count - at);
        const edge_frame_t *frame = edge_frame(device->engine.edge);
        if (!frame) continue;
        edge_device_tell(device, FRAME_REPLAYED, frame, 1);
        *out = put_bytes(*out, frame, sizeof *frame);
    }
    put32(put32(times, cycles_now(device) - start), device->classifier_cycles);
    return 0;
}

/* Gives their names. In a replay, the payload may be a value for each. */
static int sides(edge_device_t *device, const request_t *request, uint8_t **out) {
    const model_t *model = device->engine.edge->model;
    if (request->length && request->length != 2 * side_count(model)) return LINK_BAD_REQUEST;
    if (request->length && device->watch.on) return LINK_WRONG_MODE;
    for (unsigned i = 0; 2 * i < request->length; i++) {
        const uint8_t *at = request->payload + 2 * i;
        edge_set_side(device->engine.edge, i, (int16_t)(((at[0] | at[1] << 8) ^ 0x8000) - 0x8000));
    }
    if (!request->length)
        *out = put_bytes(*out, side_names(model), side_count(model) * SIDE_NAME_BYTES);
    return 0;
}

/* It holds at once. Where it cannot be saved, it lasts until the power goes. */
static int set_sensitivity(edge_device_t *device, int32_t step) {
    const int32_t before = device->saving.sensitivity;
    const edge_status_t status = edge_saving_set_sensitivity(device, step);
    if (device->saving.sensitivity != before && edge_device_is_watching(device))
        edge_saving_save(device);
    return status;
}

/* Commands whose payload is a 32-bit number and perhaps data. */
static int answer_numbered(edge_device_t *device, const request_t *request, uint8_t **out) {
    if (request->length < 4) return LINK_BAD_REQUEST;
    const uint32_t number = get32(request->payload), length = request->length - 4;
    const uint32_t state_bytes = device->engine.info.state_bytes;
    const uint8_t *data = request->payload + 4;
    switch (request->command) {
    case READ_ROW: {
        size_t features;
        const int16_t *row = edge_row(device->engine.edge, &features);
        *out = put_part(*out, row, 2 * (uint32_t)features, number);
        return 0;
    }
    case READ_STATE:
        device->saving.frames_since_copy = 0; /* the host is using that room */
        if (number == 0) edge_save(device->engine.edge, state_copy(device), state_bytes);
        *out = put_part(*out, state_copy(device), state_bytes, number);
        return 0;
    case WRITE_STATE:
        device->saving.frames_since_copy = 0;
        if (number > state_bytes || length > state_bytes - number) return EDGE_ERROR_OTHER_MODEL;
        put_bytes(state_copy(device) + number, data, length);
        return 0;
    case BEGIN_UPLOAD: return edge_engine_begin_upload(device, number);
    case UPLOAD: return edge_engine_upload(device, number, data, length);
    case SET_SENSITIVITY: return set_sensitivity(device, (int32_t)number);
    case READ_DIARY: *out = edge_log_read(device, number, *out); return 0;
    case SET_CLOCK: return edge_log_set_clock(device, number) ? 0 : LINK_FLASH_FAILED;
    default:
        *out = edge_watch_read(device, number, length > 0 ? data[0] : 0,
                               put32(*out, device->watch.lost));
        return 0;
    }
}

static int answer_plain(edge_device_t *device, const request_t *request, uint8_t **out) {
    engine_t *engine = &device->engine;
    switch (request->command) {
    case START_LIVE:
        if (!edge_device_is_watching(device)) edge_watch_again(device);
        /* fall through */
    case HELLO:
    case STATUS: *out = edge_device_put_status(device, *out); return 0;
    case START_REPLAY:
        device->paused = true;
        edge_watch_stop(device);
        return edge_engine_open(device);
    case SAMPLES: return replay(device, request, out);
    case SIDES: return sides(device, request, out);
    case RESTORE_STATE:
        if (device->watch.on) return LINK_WRONG_MODE;
        return edge_restore(engine->edge, state_copy(device), engine->info.state_bytes);
    case FACTS:
        *out = put32(put32(put32(put32(*out, 0), 0), 0), engine->edge->model->adc_bits);
        return 0;
    case HEALTH:
        *out = put32(put32(put32(put32(*out, OWN_FRONT_END), 0), 0), 0);
        if (device->platform->radio) *out = put_bytes(*out, device->platform->radio->address, 6);
        return 0;
    case SAVE_STATE: return edge_saving_save(device);
    case FINISH_UPLOAD: {
        const int status = edge_engine_finish_upload(device);
        if (status == 0) edge_watch_again(device);
        return status;
    }
    case READ_DIARY:
    case SET_CLOCK:
        if (!device->platform->log.slot_bytes) return LINK_UNKNOWN_COMMAND;
        /* fall through */
    case READ_ROW:
    case READ_STATE:
    case WRITE_STATE:
    case BEGIN_UPLOAD:
    case UPLOAD:
    case READ_LIVE:
    case SET_SENSITIVITY: return answer_numbered(device, request, out);
    default: return LINK_UNKNOWN_COMMAND;
    }
}

int edge_device_answer(edge_device_t *device, const request_t *request, uint8_t **out) {
    if (request->command == HELLO) device->greeted = true;
    int status = device->greeted ? LINK_UNKNOWN_COMMAND : LINK_NO_SESSION;
    if (status == LINK_UNKNOWN_COMMAND && device->firmware)
        status = device->firmware->part.answer(device, request, out);
    if (status == LINK_UNKNOWN_COMMAND && device->recorder)
        status = device->recorder_part.answer(device, request, out);
    if (status == LINK_UNKNOWN_COMMAND) status = answer_plain(device, request, out);
    device->heard_at_ms = device->platform->now_ms();
    return status;
}
