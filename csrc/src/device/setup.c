/* Checking a platform, and setting each part up on it. */
#include "bytes.h"
#include "device.h"

static bool has_its_calls(const edge_platform_t *platform) {
    const edge_radio_t *radio = platform->radio;
    const edge_front_end_t *front_end = platform->front_end;
    if (radio && !(radio->key && radio->encrypt && radio->first_counter < radio->end_counter))
        return false;
    if (front_end &&
        !(front_end->start && front_end->stop && front_end->status && front_end->is_there))
        return false;
    return platform->name && platform->open_model && platform->now_ms &&
           (platform->send || platform->try_send);
}

/* `edge verify --elf` finds this in a stripped program by its first two words, "EDGEDEVC". */
typedef void (*call_t)(void);
static const struct {
    uint32_t mark[2];
    call_t calls[6];
} kept_for_verify = {{0x45474445, 0x43564544},
                     {(call_t)edge_device_start, (call_t)edge_device_run, (call_t)edge_device_serve,
                      (call_t)edge_device_on_byte, (call_t)edge_open, (call_t)edge_inspect}};

edge_status_t edge_device_start(edge_device_t **started, const edge_platform_t *platform,
                                void *memory, size_t memory_bytes, bool after_crash) {
    const void *volatile kept = &kept_for_verify;
    (void)kept;
    *started = NULL;
    if (!platform || !has_its_calls(platform)) return EDGE_ERROR_INVALID;
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (!memory || memory_bytes < EDGE_DEVICE_OWN_BYTES) return EDGE_ERROR_MEMORY;
    edge_device_t *device = memory;
    flash_t *flash = &device->flash;
    partition_t partition;
    for (size_t i = 0; i < sizeof *device; i++) ((uint8_t *)memory)[i] = 0;
    device->platform = platform;
    device->clock_ms = platform->now_ms();
    edge_status_t status = edge_flash_open(flash, platform)
                               ? edge_partition_lay_out(flash, &partition)
                               : EDGE_ERROR_INVALID;
    if (status != EDGE_OK) return status;

    device->running.arena = (uint8_t *)memory + EDGE_DEVICE_OWN_BYTES;
    device->running.arena_bytes = (uint32_t)(memory_bytes - EDGE_DEVICE_OWN_BYTES);
    device->models.flash = flash;
    device->models.slots = partition.slots[MODEL_SLOTS];
    device->checkpoints.running = &device->running;
    device->checkpoints.has_crashed = after_crash;
    edge_journal_open(&device->checkpoints.journal, flash, partition.slots[STATE_SLOTS],
                      platform->model_id);
    status = edge_device_open_afresh(device);
    if (status != EDGE_OK) return status;

    const bool is_new_build =
        platform->radio &&
        edge_advertiser_start(&device->advertiser, flash, partition.slots[COUNTER_SLOTS]);
    edge_log_start(&device->log, flash, partition.slots[LOG_SLOTS], is_new_build);
    edge_link_start(&device->link);
    edge_device_begin_watch(device);
    *started = device;
    return EDGE_OK;
}

edge_status_t edge_device_record_events(edge_device_t *device, const edge_pages_t *regions,
                                        size_t region_count, void *memory, size_t memory_bytes) {
    flash_t *flash = &device->flash;
    partition_t partition;
    edge_partition_lay_out(flash, &partition);
    if (flash->page_bytes < LEAST_PAGE_BYTES || !log_is_kept(&device->log) || device->recorder)
        return EDGE_ERROR_INVALID;
    if (regions ? !edge_partition_allows(flash, &partition, regions, region_count)
                : region_count || !device->platform->flash)
        return EDGE_ERROR_INVALID;
    if ((uintptr_t)memory % 8) return EDGE_ERROR_ALIGNMENT;
    if (!memory || memory_bytes < sizeof(recorder_t) || !(regions || partition.clips[1].bytes))
        return EDGE_ERROR_MEMORY;
    recorder_t *recorder = memory;
    for (size_t i = 0; i < sizeof *recorder; i++) ((uint8_t *)memory)[i] = 0;
    recorder->room = (uint32_t)(memory_bytes - sizeof *recorder);
    recorder->store = (clip_store_t){.flash = flash,
                                     .log = &device->log,
                                     .models = &device->models,
                                     .regions = regions,
                                     .left_over = {partition.clips[0], partition.clips[1]}};
    edge_clips_start(&recorder->store, regions ? region_count : CLIP_REGIONS);
    device->recorder = recorder;
    device->recording = edge_recorder_calls();
    device->recording->begin(recorder, &device->running);
    while (device->platform->erase_is_slow && edge_clips_erase_ahead(&recorder->store)) continue;
    /* A watch that has run no sample yet is recorded from its start. Any other starts again. */
    if (device->activity == WATCHING && device->watch.done != NEAR_WRAP)
        edge_device_end_pause(device);
    return recorder->lookback.ring.length ? EDGE_OK : EDGE_ERROR_MEMORY;
}
