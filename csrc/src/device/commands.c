/* Serving a host. docs/formats/link.md has each request and its reply. */
#include "bytes.h"
#include "device.h"

enum {
    HELLO = 1,
    STATUS,
    START_REPLAY,
    SAMPLES,
    READ_ROW,
    READ_STATE,
    WRITE_STATE,
    RESTORE_STATE,
    BEGIN_UPLOAD,
    UPLOAD,
    FINISH_UPLOAD,
    START_LIVE,
    READ_LIVE,
    SAVE_STATE,
    FACTS,
    TEST_FRONT_END,
    SET_SENSITIVITY,
    HEALTH,
    READ_DIARY,
    SET_CLOCK,
    LIST_CLIPS,
    READ_CLIP,
    CLIP_WAS_READ,
    SIDES,
    FAULTS
};

enum { FIRMWARE_VERSION = 1, MOST_NAME = 32, MOST_SAMPLES = 64, OWN_FRONT_END = 255 };
enum { MOST_ENTRIES = 12, MOST_LISTED = 16, ABANDONED_MS = 10000 };
enum { OVERDUE_FRAMES = 8, OVERDUE_JOBS = 8 };

static bool is_live(const edge_device_t *device) { return device->activity != NOT_SAMPLING; }

static uint8_t *put_status(const edge_device_t *device, uint8_t *out) {
    const edge_platform_t *platform = device->platform;
    const edge_info_t *info = &device->running.info;
    const uint32_t words[] = {FIRMWARE_VERSION,
                              info->id,
                              info->rate_hz,
                              info->picovolts_per_count,
                              info->state_bytes,
                              device->models.runs_upload,
                              edge_slots_most_bytes(&device->models),
                              platform->cpu_hz,
                              is_live(device),
                              platform->front_end ? (uint32_t)platform->front_end->status() : 0,
                              device->watch.lost,
                              platform->stack_used ? platform->stack_used() : 0,
                              platform->stack_bytes};
    out = put_bytes(out, words, sizeof words);
    for (unsigned i = 0; i < MOST_NAME && platform->name[i]; i++)
        *out++ = (uint8_t)platform->name[i];
    return out;
}

static uint8_t *put_part(uint8_t *out, const void *data, uint32_t size, uint32_t offset) {
    if (offset >= size) return out;
    return put_bytes(out, (const uint8_t *)data + offset, smaller(size - offset, LINK_MOST_DATA));
}

/* An entry after a gap takes a search of the whole log, so one of those ends the reply. */
static uint8_t *put_entries(edge_device_t *device, uint32_t after, uint8_t *out) {
    edge_log_entry_t entry;
    for (unsigned i = 0; i < MOST_ENTRIES && edge_log_read(&device->log, after, &entry); i++) {
        out = put_bytes(out, &entry, sizeof entry);
        if (entry.sequence != ++after) break;
    }
    return out;
}

static uint32_t cycles_now(const edge_device_t *device) {
    return device->platform->cycles ? device->platform->cycles() : 0;
}

/* Runs samples that come from the host, not from the front end. */
static int replay(edge_device_t *device, const edge_request_t *request, uint8_t **out) {
    const uint32_t bytes = request->payload_bytes;
    if (is_live(device)) return LINK_WRONG_MODE;
    if (bytes % 3 || bytes > 3 * MOST_SAMPLES) return LINK_BAD_REQUEST;
    int32_t samples[MOST_SAMPLES];
    size_t count = 0;
    for (const uint8_t *at = request->payload; 3 * count < bytes; count++, at += 3) {
        samples[count] = (int32_t)((at[0] | at[1] << 8 | at[2] << 16) ^ 0x800000) - 0x800000;
        if (samples[count] == NO_SAMPLE) samples[count] = EDGE_SAMPLE_MISSING;
    }
    uint8_t *times = *out;
    *out += 8;
    device->classifier_cycles = 0;
    const uint32_t start = cycles_now(device);
    for (size_t at = 0; at < count;) {
        at += edge_push(device->running.edge, samples + at, count - at);
        const edge_frame_t *frame = edge_frame(device->running.edge);
        if (!frame) continue;
        if (device->platform->on_frame) device->platform->on_frame(frame);
        *out = put_bytes(*out, frame, sizeof *frame);
    }
    put32(put32(times, cycles_now(device) - start), device->classifier_cycles);
    return 0;
}

/* Gives their names. In a replay, the payload may be a value for each. */
static int answer_sides(edge_device_t *device, const edge_request_t *request, uint8_t **out) {
    const model_t *model = device->running.edge->model;
    const uint32_t bytes = request->payload_bytes;
    if (bytes && bytes != 2 * side_count(model)) return LINK_BAD_REQUEST;
    if (bytes && is_live(device)) return LINK_WRONG_MODE;
    for (unsigned i = 0; 2 * i < bytes; i++) {
        const uint8_t *at = request->payload + 2 * i;
        edge_set_side(device->running.edge, i, (int16_t)(((at[0] | at[1] << 8) ^ 0x8000) - 0x8000));
    }
    if (!bytes) *out = put_bytes(*out, side_names(model), side_count(model) * SIDE_NAME_BYTES);
    return 0;
}

static int answer_clips(edge_device_t *device, const edge_request_t *request, uint8_t **out) {
    if (!device->recorder) return LINK_UNKNOWN_COMMAND;
    if (request->payload_bytes != 8) return LINK_BAD_REQUEST;
    const uint32_t page = get32(request->payload), second = get32(request->payload + 4);
    clip_store_t *store = &device->recorder->store;
    if (request->command == LIST_CLIPS) {
        *out = device->recording->list(store, page, MOST_LISTED, *out);
    } else if (page >= store->pages) {
        return LINK_BAD_REQUEST;
    } else if (request->command == READ_CLIP) {
        *out += device->recording->read(store, page, (span_t){second, LINK_MOST_DATA}, *out);
    } else {
        device->recording->were_read(store, page, second);
    }
    return 0;
}

static bool follow_sensitivity(edge_device_t *device) {
    return device->activity == WATCHING && edge_checkpoints_follow_step(&device->checkpoints);
}

/* For some errors the link has a status of its own. */
static int as_link_has(edge_status_t status, edge_status_t error, int own) {
    if (status == EDGE_ERROR_FLASH) return LINK_FLASH_FAILED;
    return status == error ? own : status;
}

/* Commands whose payload is a 32-bit number and perhaps data. */
static int answer_numbered(edge_device_t *device, const edge_request_t *request, uint8_t **out) {
    if (request->payload_bytes < 4) return LINK_BAD_REQUEST;
    const running_t *running = &device->running;
    const uint32_t number = get32(request->payload), bytes = request->payload_bytes - 4;
    const uint32_t state_bytes = running->info.state_bytes;
    const uint8_t *data = request->payload + 4;
    switch (request->command) {
    case READ_ROW: {
        size_t features;
        const int16_t *row = edge_row(running->edge, &features);
        *out = put_part(*out, row, 2 * (uint32_t)features, number);
        return 0;
    }
    case READ_STATE:
        device->checkpoints.frames_since_copy = 0; /* the host is using that room */
        if (number == 0) edge_save(running->edge, state_copy(running), state_bytes);
        *out = put_part(*out, state_copy(running), state_bytes, number);
        return 0;
    case WRITE_STATE:
        device->checkpoints.frames_since_copy = 0;
        if (number > state_bytes || bytes > state_bytes - number) return EDGE_ERROR_OTHER_MODEL;
        put_bytes(state_copy(running) + number, data, bytes);
        return 0;
    case BEGIN_UPLOAD:
        return as_link_has(edge_device_begin_upload(device, number), EDGE_ERROR_MEMORY,
                           LINK_NO_ROOM);
    case UPLOAD:
        if (number % 4) return LINK_BAD_REQUEST;
        return as_link_has(edge_device_upload(device, number, data, bytes), EDGE_ERROR_INVALID,
                           LINK_BAD_REQUEST);
    case TEST_FRONT_END:
        if (number != 1 && number != 2) return LINK_BAD_REQUEST;
        edge_device_test_front_end(device, number);
        *out = put_status(device, *out);
        return 0;
    case SET_SENSITIVITY: {
        const edge_status_t status = edge_set_sensitivity(running->edge, (int32_t)number);
        follow_sensitivity(device);
        return status;
    }
    case READ_DIARY: *out = put_entries(device, number, *out); return 0;
    case SET_CLOCK: return edge_device_set_clock(device, number) ? LINK_FLASH_FAILED : 0;
    default:
        *out = edge_watch_read(&device->watch, is_live(device) ? running->edge : NULL, number,
                               bytes > 0 ? data[0] : 0, LINK_MOST_DATA / 4,
                               put32(*out, device->watch.lost));
        return 0;
    }
}

static int answer_plain(edge_device_t *device, const edge_request_t *request, uint8_t **out) {
    const running_t *running = &device->running;
    switch (request->command) {
    case START_LIVE:
        if (device->activity != WATCHING) edge_device_end_pause(device);
        /* fall through */
    case HELLO:
    case STATUS: *out = put_status(device, *out); return 0;
    case START_REPLAY: return edge_device_pause(device);
    case SAMPLES: return replay(device, request, out);
    case SIDES: return answer_sides(device, request, out);
    case RESTORE_STATE:
        if (is_live(device)) return LINK_WRONG_MODE;
        return edge_restore(running->edge, state_copy(running), running->info.state_bytes);
    case FACTS:
        *out = put32(put32(put32(put32(*out, 0), 0), 0), running->edge->model->adc_bits);
        return 0;
    case HEALTH:
        *out = put32(put32(put32(put32(*out, OWN_FRONT_END), 0), 0), 0);
        if (device->platform->radio) *out = put_bytes(*out, device->platform->radio->address, 6);
        return 0;
    case FAULTS: *out = put32(*out, edge_device_faults(device)); return 0;
    case SAVE_STATE:
        return as_link_has(edge_checkpoints_save(&device->checkpoints), EDGE_ERROR_MEMORY,
                           LINK_NO_ROOM);
    case FINISH_UPLOAD:
        if (!device->models.upload_bytes) return LINK_BAD_REQUEST;
        return as_link_has(edge_device_finish_upload(device), EDGE_OK, 0);
    case LIST_CLIPS:
    case READ_CLIP:
    case CLIP_WAS_READ: return answer_clips(device, request, out);
    case TEST_FRONT_END:
        if (!device->platform->front_end) return LINK_UNKNOWN_COMMAND;
        return answer_numbered(device, request, out);
    case READ_DIARY:
    case SET_CLOCK:
        if (!log_is_kept(&device->log)) return LINK_UNKNOWN_COMMAND;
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

static bool needs_model(uint8_t command) {
    return (command >= SAMPLES && command <= RESTORE_STATE) || command == SAVE_STATE ||
           command == SET_SENSITIVITY || command == SIDES;
}

static void answer(edge_device_t *device, edge_request_t *request) {
    uint8_t *out = request->reply;
    if (request->command == HELLO) device->session = GREETED;
    if (device->session != GREETED) {
        request->status = LINK_NO_SESSION;
        if (device->session == ABANDONED) *out++ = 1;
    } else if (device->platform->answer && device->platform->answer(request)) {
        return;
    } else if (device->has_no_model && needs_model(request->command)) {
        request->status = EDGE_ERROR_CHECKSUM;
    } else {
        request->status = (int8_t)answer_plain(device, request, &out);
    }
    request->reply_bytes = (uint32_t)(out - request->reply);
}

/* A host may die while it has the device paused. With no front end, there is nothing to go back to.
 */
static void outlast_host(edge_device_t *device) {
    const edge_front_end_t *front_end = device->platform->front_end;
    if (!device->is_paused || device->host_silent_ms <= ABANDONED_MS) return;
    if (front_end && !is_live(device) && !front_end->is_there()) {
        device->host_silent_ms -= 1000;
        return;
    }
    device->session = ABANDONED; /* so that a host that was only slow knows to start again */
    edge_device_end_pause(device);
}

void edge_device_on_byte(edge_device_t *device, uint8_t byte) {
    edge_link_put(&device->link, byte);
}

static bool answer_a_request(edge_device_t *device) {
    edge_request_t request;
    if (!edge_link_receive(&device->link, &request)) return false;
    answer(device, &request);
    edge_link_reply(&device->link, &request);
    edge_device_follow_clock(device);
    device->host_silent_ms = 0;
    return true;
}

/* The firmware has not called again when it was asked to. */
static bool is_overdue(const edge_device_t *device) {
    return device->frames_unserved > OVERDUE_FRAMES;
}

/* One job, or several if it is overdue. False if there was none. */
static bool keep_up(edge_device_t *device) {
    for (unsigned jobs = is_overdue(device) ? OVERDUE_JOBS : 1; jobs > 0; jobs--) {
        if (edge_checkpoints_work(&device->checkpoints)) continue;
        if (device->recorder && device->recording->write_block(device->recorder)) continue;
        if (edge_carry_work(&device->log.carry, &device->log.journal)) continue;
        device->frames_unserved = 0;
        return false;
    }
    return true;
}

/* Each call does one long job at most, so that none takes much longer than a frame does. A request
 * may use the room of the state's copy, so what waits there goes first. */
bool edge_device_serve(edge_device_t *device) {
    checkpoints_t *checkpoints = &device->checkpoints;
    edge_device_follow_clock(device);
    const bool has_worked = (checkpoints->is_saving && edge_checkpoints_work(checkpoints)) ||
                            follow_sensitivity(device) || answer_a_request(device);
    edge_link_send(&device->link, device->platform);
    outlast_host(device);
    if (has_worked && !is_overdue(device)) return true;
    return keep_up(device) || has_worked || edge_device_erase_ahead(device) ||
           link_has_work(&device->link);
}
