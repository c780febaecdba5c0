#include "clip_store.h"

/* Three words come before a page's records. The last two are read only in a clip's first page, and
 * are set by writing them. */
enum { HEAD_PAGE_AT = 0, IMPORTANT_AT = 4, DONE_WITH_AT = 8, RECORDS_AT = 12 };
enum { OWNER = 0x50494C43, MOST_LISTED = LINK_MOST_DATA / 12 };

/* What it costs to take a page. */
typedef enum { FREE, OF_A_SUSPECT, IMPORTANT, TAKEN } worth_t;

static const uint8_t *page_at(const clip_store_t *store, const edge_device_t *device,
                              uint32_t page) {
    const edge_pages_t *region = store->regions;
    for (; page >= region->pages; region++) page -= region->pages;
    return region->start + page * device->platform->page_bytes;
}

static bool is_set(const uint8_t *head, unsigned at) { return get32(head + at) != UINT32_MAX; }

static void set(const edge_device_t *device, const uint8_t *head, unsigned at) {
    if (!is_set(head, at)) device->platform->write(head + at, 0);
}

/* Of the clip that wrote the page; 0 if none did. */
static uint32_t number_of(const edge_device_t *device, const uint8_t *page) {
    return edge_record_at(page + RECORDS_AT, device->platform->page_bytes - RECORDS_AT, OWNER)
        .sequence;
}

/* The first page of its clip, or NULL if that has gone. */
static const uint8_t *head_of(const clip_store_t *store, const edge_device_t *device,
                              const uint8_t *page) {
    const uint32_t number = number_of(device, page), first = get32(page + HEAD_PAGE_AT);
    if (number == 0 || first >= store->pages) return NULL;
    const uint8_t *head = page_at(store, device, first);
    return number_of(device, head) == number && get32(head + HEAD_PAGE_AT) == first ? head : NULL;
}

static worth_t worth_of(const clip_store_t *store, const edge_device_t *device,
                        const uint8_t *page) {
    if (edge_engine_uses(device, page, device->platform->page_bytes)) return TAKEN;
    const uint8_t *head = head_of(store, device, page);
    if (head && head == store->head) return TAKEN;
    if (!head || is_set(head, DONE_WITH_AT)) return FREE;
    return is_set(head, IMPORTANT_AT) ? IMPORTANT : OF_A_SUSPECT;
}

/* It is counted first, so a power cut may count it twice, but never leaves it out. */
static void give_up(edge_device_t *device, const uint8_t *head) {
    if (!head || is_set(head, DONE_WITH_AT)) return;
    edge_log_lost_clip(device, is_set(head, IMPORTANT_AT));
    set(device, head, DONE_WITH_AT);
}

void edge_clips_start(clip_store_t *store, const edge_device_t *device, const edge_pages_t *regions,
                      size_t region_count) {
    *store = (clip_store_t){.regions = regions};
    while (region_count--) store->pages += regions[region_count].pages;
    for (uint32_t page = 0; page < store->pages; page++) {
        const uint32_t number = number_of(device, page_at(store, device, page));
        if (number == 0 || number < store->number) continue;
        store->number = number;
        store->cursor = page;
    }
}

void edge_clips_close(clip_store_t *store) {
    store->head = store->next = store->page_end = NULL;
    store->blocks = 0;
    store->is_important = false;
}

void edge_clips_make_important(clip_store_t *store, const edge_device_t *device) {
    store->is_important = true;
    if (store->head) set(device, store->head, IMPORTANT_AT);
}

/* The next free page in turn. With none, one of the oldest clip among the least important. */
static worth_t find_cheapest(const clip_store_t *store, const edge_device_t *device,
                             uint32_t *found) {
    worth_t least = TAKEN;
    uint32_t oldest = 0, page = store->cursor;
    for (uint32_t left = store->pages; left > 0 && least != FREE; left--) {
        page = next_in_ring(page, store->pages);
        const uint8_t *start = page_at(store, device, page);
        const worth_t worth = worth_of(store, device, start);
        const uint32_t number = number_of(device, start);
        if (worth < least || (worth == least && number < oldest)) {
            least = worth;
            oldest = number;
            *found = page;
        }
    }
    return least;
}

static bool take_page(clip_store_t *store, edge_device_t *device) {
    const edge_platform_t *flash = device->platform;
    uint32_t page = 0;
    if (find_cheapest(store, device, &page) > (store->is_important ? IMPORTANT : OF_A_SUSPECT))
        return false;
    const uint8_t *start = page_at(store, device, page);
    give_up(device, head_of(store, device, start));
    flash->erase(start, flash->page_bytes);
    store->cursor = page;
    if (!store->head) {
        store->number++;
        store->head = start;
        store->head_page = page;
        if (store->is_important) set(device, start, IMPORTANT_AT);
    }
    flash->write(start + HEAD_PAGE_AT, store->head_page);
    store->next = start + RECORDS_AT;
    store->page_end = start + flash->page_bytes;
    return true;
}

uint32_t edge_clips_room(clip_store_t *store, edge_device_t *device) {
    const bool is_full =
        !store->next || store->page_end - store->next < RECORD_HEADER_BYTES + LEAST_BLOCK_BYTES;
    if (is_full && !take_page(store, device)) return 0;
    return smaller((uint32_t)(store->page_end - store->next) - RECORD_HEADER_BYTES,
                   MOST_BLOCK_BYTES);
}

bool edge_clips_append(clip_store_t *store, const edge_device_t *device, uint8_t *block,
                       uint32_t bytes) {
    const uint8_t *place = store->next;
    put32(block + 4, store->blocks++);
    put32(block, edge_crc32(block + 4, bytes - 4));
    store->next += RECORD_HEADER_BYTES + whole_words(bytes);
    return edge_record_write(device->platform, place, 0, block, bytes) &&
           edge_record_commit(device->platform, place, store->number, bytes, OWNER);
}

bool edge_clips_give_way(clip_store_t *store, edge_device_t *device, const uint8_t *flash,
                         size_t bytes) {
    bool was_own = false;
    for (uint32_t page = 0; page < store->pages; page++) {
        const uint8_t *start = page_at(store, device, page);
        if ((uintptr_t)start - (uintptr_t)flash >= bytes) continue;
        const uint8_t *head = head_of(store, device, start);
        was_own = was_own || (head && head == store->head);
        give_up(device, head);
    }
    return was_own;
}

/* The pages of finished clips, from that one on: each with its clip's number and marks. */
static uint8_t *list(const clip_store_t *store, const edge_device_t *device, uint32_t page,
                     uint8_t *out) {
    for (unsigned listed = 0; page < store->pages && listed < MOST_LISTED; page++) {
        const uint8_t *head = head_of(store, device, page_at(store, device, page));
        if (!head || head == store->head) continue;
        const uint32_t marks = is_set(head, IMPORTANT_AT) + 2u * is_set(head, DONE_WITH_AT);
        out = put32(put32(put32(out, page), number_of(device, head)), marks);
        listed++;
    }
    return out;
}

int edge_clips_answer(const clip_store_t *store, const edge_device_t *device,
                      const request_t *request, uint8_t **out) {
    if (request->command < LIST_CLIPS || request->command > CLIP_WAS_READ)
        return LINK_UNKNOWN_COMMAND;
    if (request->length != 8) return LINK_BAD_REQUEST;
    const uint32_t page = get32(request->payload), second = get32(request->payload + 4);
    const uint32_t page_bytes = device->platform->page_bytes;
    if (request->command == LIST_CLIPS) {
        *out = list(store, device, page, put32(*out, store->head != NULL));
        return 0;
    }
    if (page >= store->pages) return LINK_BAD_REQUEST;
    const uint8_t *start = page_at(store, device, page), *head = head_of(store, device, start);
    if (!head) return 0;
    if (request->command == CLIP_WAS_READ) {
        if (head != store->head && number_of(device, head) == second)
            set(device, head, DONE_WITH_AT);
    } else if (second < page_bytes) {
        *out = put_bytes(*out, start + second, smaller(page_bytes - second, LINK_MOST_DATA));
    }
    return 0;
}
