#include "model_slots.h"

#include "../open.h"

static bool fits(const edge_info_t *info, const running_t *running) {
    return info->memory_bytes + info->state_bytes + BEHIND_STATE_BYTES <= running->arena_bytes;
}

static edge_status_t check(const uint8_t *model, uint32_t bytes, const running_t *running) {
    edge_info_t info;
    edge_t *edge;
    if (!model) return EDGE_ERROR_FLASH;
    edge_status_t status = edge_inspect(model, bytes, &info);
    if (status != EDGE_OK) return status;
    /* Given no memory, a model that this build can open lacks only that. */
    status = edge_open(&edge, model, bytes, NULL, 0);
    if (status != EDGE_ERROR_MEMORY) return status;
    return fits(&info, running) ? EDGE_OK : EDGE_ERROR_MEMORY;
}

/* A record's owner is the built-in model, so other firmware's uploads are passed over. */
static bool find_record(model_slots_t *models, bool slot) {
    return edge_record_find(models->flash, slot_of(models->slots, slot),
                            models->flash->platform->model_id, &models->held[slot]);
}

static edge_status_t open_newest(model_slots_t *models, const running_t *running, edge_t **edge) {
    const edge_platform_t *platform = models->flash->platform;
    record_t *held = models->held;
    find_record(models, 0);
    const bool second_is_readable = find_record(models, 1);
    int slot = held[1].sequence > held[0].sequence;
    for (int tries = 0; tries < 2 && held[slot].data.bytes; tries++, slot = !slot) {
        const uint8_t *model = edge_flash_in_place(models->flash, held[slot].data);
        const uint32_t bytes = held[slot].data.bytes;
        if (check(model, bytes, running) == EDGE_OK) {
            models->runs_upload = true;
            models->upload_slot = !slot;
            return edge_open(edge, model, bytes, running->arena, running->arena_bytes);
        }
        models->has_failed = true;
    }
    /* A first upload goes to the first slot, so no power cut has torn the second. What may be
     * hidden there must not outrank the next upload. */
    if (!second_is_readable) models->has_failed = true;
    models->runs_upload = false;
    models->upload_slot = !second_is_readable;
    return platform->open_model(edge, running->arena, running->arena_bytes);
}

edge_status_t edge_slots_open(model_slots_t *models, running_t *running) {
    edge_t *edge;
    models->upload_bytes = 0;
    const edge_status_t status = open_newest(models, running, &edge);
    if (status != EDGE_OK) return status;
    running->edge = edge;
    edge_describe(edge->model, edge->scratch_bytes, &running->info);
    return fits(&running->info, running) ? EDGE_OK : EDGE_ERROR_MEMORY;
}

static place_t upload_place(const model_slots_t *models) {
    return slot_of(models->slots, models->upload_slot).start + header_room(models->flash);
}

uint32_t edge_slots_most_bytes(const model_slots_t *models) {
    const uint32_t slot_bytes = models->slots.bytes / 2;
    return slot_bytes - smaller(slot_bytes, header_room(models->flash));
}

span_t edge_slots_needed(const model_slots_t *models, uint32_t bytes) {
    const uint32_t page = models->flash->page_bytes;
    span_t span = slot_of(models->slots, models->upload_slot);
    if (page) span.bytes = (header_room(models->flash) + bytes + page - 1) / page * page;
    return span;
}

bool edge_slots_use(const model_slots_t *models, span_t span) {
    return overlap(span, models->held[0].data) || overlap(span, models->held[1].data) ||
           overlap(span, (span_t){upload_place(models), models->upload_bytes});
}

static edge_status_t status_of(model_slots_t *models, bool has_worked) {
    if (has_worked) return EDGE_OK;
    models->has_failed = true;
    return EDGE_ERROR_FLASH;
}

static void clear_unit(model_slots_t *models) {
    for (unsigned i = 0; i < sizeof models->unit; i++) models->unit[i] = 0xFF;
}

edge_status_t edge_slots_begin(model_slots_t *models, uint32_t bytes) {
    const bool is_erased = edge_flash_erase(models->flash, edge_slots_needed(models, bytes));
    models->held[models->upload_slot] = (record_t){{0, 0}, 0};
    models->upload_bytes = is_erased ? bytes : 0;
    models->upload_at = 0;
    clear_unit(models);
    return status_of(models, is_erased);
}

/* The one that the last byte went into. */
static bool write_unit(model_slots_t *models) {
    const uint32_t bytes = models->flash->unit_bytes;
    const uint32_t offset = whole_units(models->flash, models->upload_at) - bytes;
    const bool is_written =
        edge_flash_write(models->flash, upload_place(models) + offset, models->unit, bytes);
    clear_unit(models);
    return is_written;
}

static uint32_t bytes_waiting(const model_slots_t *models) {
    return models->upload_at & (models->flash->unit_bytes - 1);
}

edge_status_t edge_slots_write(model_slots_t *models, uint32_t offset, const uint8_t *data,
                               uint32_t bytes) {
    if (offset >= models->upload_bytes || bytes > models->upload_bytes - offset)
        return EDGE_ERROR_INVALID;
    if (offset + bytes == models->upload_at) return EDGE_OK; /* the last piece, sent again */
    bool has_worked = offset == models->upload_at || !bytes_waiting(models) || write_unit(models);
    for (models->upload_at = offset; has_worked && bytes > 0; bytes--) {
        models->unit[bytes_waiting(models)] = *data++;
        models->upload_at++;
        has_worked = bytes_waiting(models) || write_unit(models);
    }
    return status_of(models, has_worked);
}

edge_status_t edge_slots_finish(model_slots_t *models, const running_t *running) {
    if (!models->upload_bytes) return EDGE_ERROR_INVALID;
    const bool other = !models->upload_slot;
    if (!models->held[other].data.bytes) find_record(models, other); /* it may be readable now */
    const record_t record = {{upload_place(models), models->upload_bytes},
                             models->held[other].sequence + 1};
    models->upload_bytes = 0;
    if (bytes_waiting(models) && !write_unit(models)) return status_of(models, false);
    const edge_status_t status =
        check(edge_flash_in_place(models->flash, record.data), record.data.bytes, running);
    if (status != EDGE_OK) return status;
    models->held[models->upload_slot] = record;
    return status_of(models,
                     edge_record_commit(models->flash, record, models->flash->platform->model_id));
}
