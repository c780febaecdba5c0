/* The running model: the built-in one, or the newest upload. Uploads take turns in two slots, with
 * one record each, so losing power at any point leaves the other slot as it was. */
#include "../open.h"
#include "device.h"

static const uint8_t *place_of(const edge_platform_t *platform, int slot) {
    return slot ? platform->models.start + platform->models.slot_bytes : platform->models.start;
}

/* Its owner is the built-in model, so other firmware's uploads are passed over. */
static record_t held_in(const edge_platform_t *platform, int slot) {
    return edge_record_at(place_of(platform, slot), platform->models.slot_bytes,
                          platform->model_id);
}

static bool fits(const engine_t *engine) {
    return engine->info.memory_bytes + engine->info.state_bytes + BEHIND_STATE_BYTES <=
           engine->arena_bytes;
}

static edge_status_t check_upload(const edge_device_t *device, int slot, uint32_t length) {
    engine_t tried = device->engine;
    const void *model = place_of(device->platform, slot) + RECORD_HEADER_BYTES;
    edge_status_t status = edge_inspect(model, length, &tried.info);
    if (status != EDGE_OK) return status;
    /* Given no memory, a model that this build can open lacks only that. */
    status = edge_open(&tried.edge, model, length, NULL, 0);
    if (status != EDGE_ERROR_MEMORY) return status;
    return fits(&tried) ? EDGE_OK : EDGE_ERROR_MEMORY;
}

static edge_status_t open_newest(edge_device_t *device) {
    const edge_platform_t *platform = device->platform;
    engine_t *engine = &device->engine;
    engine->slot = held_in(platform, 1).sequence > held_in(platform, 0).sequence;
    for (int tries = 0; tries < 2; tries++, engine->slot = !engine->slot) {
        const record_t held = held_in(platform, engine->slot);
        if (held.length && check_upload(device, engine->slot, held.length) == EDGE_OK) {
            return edge_open(&engine->edge, held.data, held.length, engine->arena,
                             engine->arena_bytes);
        }
    }
    engine->slot = NO_SLOT;
    return platform->open_model(&engine->edge, engine->arena, engine->arena_bytes);
}

edge_status_t edge_engine_open(edge_device_t *device) {
    engine_t *engine = &device->engine;
    const edge_status_t status = open_newest(device);
    /* A model that opened once fails only if its flash has been damaged since. Nothing can then be
     * trusted, so this waits for the watchdog. */
    while (status != EDGE_OK && engine->info.id != 0) (void)device->platform->now_ms();
    if (status != EDGE_OK) return status;
    edge_describe(engine->edge->model, engine->edge->scratch_bytes, &engine->info);
    engine->upload_length = 0;
    device->saving.sensitivity = 0;
    device->saving.frames_since_copy = 0;
    edge_device_tell(device, OPENED, NULL, 0);
    return fits(engine) ? EDGE_OK : EDGE_ERROR_MEMORY;
}

/* An upload never touches the slot that is running. */
static int upload_slot(const edge_device_t *device) { return device->engine.slot == 0; }

bool edge_engine_uses(const edge_device_t *device, const uint8_t *flash, uint32_t bytes) {
    for (int slot = 0; slot < 2; slot++) {
        uint32_t length = held_in(device->platform, slot).length;
        if (!length && slot == upload_slot(device)) length = device->engine.upload_length;
        const uintptr_t start = (uintptr_t)place_of(device->platform, slot), at = (uintptr_t)flash;
        if (length && at < start + RECORD_HEADER_BYTES + length && start < at + bytes) return true;
    }
    return false;
}

int edge_engine_begin_upload(edge_device_t *device, uint32_t length) {
    const edge_platform_t *platform = device->platform;
    uint32_t bytes = platform->models.slot_bytes;
    if (length == 0 || bytes == 0 || length > bytes - RECORD_HEADER_BYTES) return LINK_NO_ROOM;
    const uint32_t page = platform->page_bytes;
    if (page) bytes = (RECORD_HEADER_BYTES + length + page - 1) / page * page;
    const uint8_t *place = place_of(platform, upload_slot(device));
    edge_device_tell(device, ERASING, place, bytes);
    platform->erase(place, bytes);
    device->engine.upload_length = length;
    return 0;
}

int edge_engine_upload(edge_device_t *device, uint32_t offset, const uint8_t *data,
                       uint32_t length) {
    const uint32_t whole = device->engine.upload_length;
    if (offset % 4 || offset >= whole || length > whole - offset) return LINK_BAD_REQUEST;
    const uint8_t *place = place_of(device->platform, upload_slot(device));
    return edge_record_write(device->platform, place, offset, data, length) ? 0 : LINK_FLASH_FAILED;
}

int edge_engine_finish_upload(edge_device_t *device) {
    const edge_platform_t *platform = device->platform;
    const uint32_t length = device->engine.upload_length;
    const int slot = upload_slot(device);
    device->engine.upload_length = 0;
    if (length == 0) return LINK_BAD_REQUEST;
    const edge_status_t status = check_upload(device, slot, length);
    if (status != EDGE_OK) return status;
    const uint32_t next = held_in(platform, !slot).sequence + 1;
    return edge_record_commit(platform, place_of(platform, slot), next, length, platform->model_id)
               ? 0
               : LINK_FLASH_FAILED;
}
