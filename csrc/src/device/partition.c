#include "partition.h"

#include "../base/fixed.h"

enum { MOST_LOG_SLOT = 32 << 10, LEAST_STATE_SLOT = 4 << 10, MOST_STATE_SLOT = 16 << 10 };
enum { SHARES = 16, KEPT_FOR_A_MODEL = 32 << 10 };

static uint32_t pages_within(const flash_t *flash, uint32_t bytes) {
    return bytes - bytes % flash->page_bytes;
}

static uint32_t pages_around(const flash_t *flash, uint32_t bytes) {
    return pages_within(flash, bytes + flash->page_bytes - 1);
}

/* The counters come first, radio or none, so that nothing else ever moves or overwrites them. */
static edge_status_t lay_out_partition(const flash_t *flash, partition_t *partition) {
    const edge_flash_t *given = flash->platform->flash;
    const uint32_t share = given->bytes / SHARES;
    const uint32_t slot_bytes[MODEL_SLOTS] = {
        flash->page_bytes, smaller(share, MOST_LOG_SLOT),
        share < LEAST_STATE_SLOT ? LEAST_STATE_SLOT : smaller(share, MOST_STATE_SLOT)};
    uint32_t used = 0;
    for (unsigned i = 0; i < MODEL_SLOTS; i++) {
        partition->slots[i] = (span_t){used, 2 * pages_around(flash, slot_bytes[i])};
        used += partition->slots[i].bytes;
    }
    if (used > given->bytes) return EDGE_ERROR_MEMORY;
    const uint32_t slot = given->mapped ? pages_within(flash, (given->bytes - used) / 2) : 0;
    const uint32_t kept =
        smaller(pages_around(flash, KEPT_FOR_A_MODEL), pages_within(flash, slot / 2));
    partition->slots[MODEL_SLOTS] = (span_t){used, 2 * slot};
    partition->clips[0] = (span_t){used + kept, slot - kept};
    partition->clips[1] = (span_t){used + slot + kept, given->bytes - used - slot - kept};
    return EDGE_OK;
}

static span_t span_at(const flash_t *flash, const uint8_t *start, uint32_t bytes) {
    const edge_flash_t *given = flash->platform->flash;
    return (span_t){(uintptr_t)start - (given ? (uintptr_t)given->mapped : 0), bytes};
}

/* Whether the port's calls can write and erase it. */
static bool is_flash(const flash_t *flash, span_t span) {
    const edge_platform_t *platform = flash->platform;
    const edge_flash_t *given = platform->flash;
    if (span.bytes == 0) return true;
    if (span.bytes % (flash->page_bytes ? flash->page_bytes : 4)) return false;
    if (!given) return platform->erase && platform->write && span.start && span.start % 4 == 0;
    return given->mapped && span.start <= given->bytes && span.bytes <= given->bytes - span.start &&
           span.start % flash->page_bytes == 0;
}

edge_status_t edge_partition_lay_out(const flash_t *flash, partition_t *partition) {
    const edge_platform_t *platform = flash->platform;
    const edge_slots_t none = {NULL, 0};
    const edge_slots_t given[SLOT_PAIRS] = {platform->radio ? platform->radio->counters : none,
                                            platform->log, platform->states, platform->models};
    bool has_slots = false;
    *partition = (partition_t){0};
    for (unsigned i = 0; i < SLOT_PAIRS; i++) {
        const span_t slots = span_at(flash, given[i].start, 2 * given[i].slot_bytes);
        if (!is_flash(flash, slot_of(slots, 0)) || !is_flash(flash, slot_of(slots, 1)))
            return EDGE_ERROR_INVALID;
        for (unsigned other = 0; other < i; other++) {
            if (overlap(slots, partition->slots[other])) return EDGE_ERROR_INVALID;
        }
        partition->slots[i] = slots;
        has_slots = has_slots || slots.bytes;
    }
    if (platform->flash && !has_slots) return lay_out_partition(flash, partition);
    return platform->radio && !partition->slots[COUNTER_SLOTS].bytes ? EDGE_ERROR_INVALID : EDGE_OK;
}

span_t edge_partition_span(const flash_t *flash, edge_pages_t region) {
    return span_at(flash, region.start, region.pages * flash->page_bytes);
}

bool edge_partition_allows(const flash_t *flash, const partition_t *partition,
                           const edge_pages_t *regions, size_t count) {
    const span_t models = partition->slots[MODEL_SLOTS];
    for (size_t i = 0; i < count; i++) {
        const span_t span = edge_partition_span(flash, regions[i]);
        if (!is_flash(flash, span)) return false;
        if (overlap(span, models) &&
            span.start % flash->page_bytes != models.start % flash->page_bytes)
            return false;
        for (unsigned pair = 0; pair < MODEL_SLOTS; pair++) {
            if (overlap(span, partition->slots[pair])) return false;
        }
        for (size_t other = 0; other < i; other++) {
            if (overlap(span, edge_partition_span(flash, regions[other]))) return false;
        }
    }
    return true;
}
