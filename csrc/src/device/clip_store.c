#include "clip_store.h"

#include "../base/crc.h"
#include "bytes.h"

/* Three words come before a page's records, each in a unit of its own. The last two are read only
 * in a clip's first page, and are set by writing them. */
typedef enum { HEAD_PAGE, IMPORTANT_MARK, DONE_MARK, RECORDS } page_field_t;
enum { OWNER = 0x50494C43, PAGES_A_CALL = 8 };
#define NO_PAGE UINT32_MAX

static span_t region_at(const clip_store_t *store, size_t index) {
    return store->regions ? edge_partition_span(store->flash, store->regions[index])
                          : store->left_over[index];
}

static span_t page_at(const clip_store_t *store, uint32_t page) {
    uint32_t offset = page * store->flash->page_bytes;
    span_t region = region_at(store, 0);
    for (size_t next = 1; offset >= region.bytes; region = region_at(store, next++))
        offset -= region.bytes;
    return (span_t){region.start + offset, store->flash->page_bytes};
}

/* To the end of the page. */
static span_t from_field(const clip_store_t *store, uint32_t page, page_field_t field) {
    const uint32_t before = field * store->flash->unit_bytes;
    return (span_t){page_at(store, page).start + before, store->flash->page_bytes - before};
}

/* A mark that was torn counts as set. */
static uint32_t word_of(const clip_store_t *store, uint32_t page, page_field_t field) {
    uint32_t word;
    const place_t place = from_field(store, page, field).start;
    return edge_flash_read(store->flash, place, &word, sizeof word) ? word : UINT32_MAX - 1;
}

static bool is_set(const clip_store_t *store, uint32_t head, page_field_t mark) {
    return word_of(store, head, mark) != UINT32_MAX;
}

static bool note(clip_store_t *store, bool has_worked) {
    if (!has_worked) store->has_failed = true;
    return has_worked;
}

static bool write_word(const clip_store_t *store, uint32_t page, page_field_t field,
                       uint32_t word) {
    const place_t place = from_field(store, page, field).start;
    return edge_flash_write(store->flash, place, &word, sizeof word);
}

static void survey_anew(clip_store_t *store) {
    store->survey = (survey_t){.least = TAKEN, .only_erased = store->flash->erase_loses_samples};
}

static void set(clip_store_t *store, uint32_t head, page_field_t mark) {
    if (!is_set(store, head, mark)) note(store, write_word(store, head, mark, 0));
    store->unswept = store->pages;
    survey_anew(store);
}

/* Of the clip that wrote the page; 0 if none did. */
static uint32_t number_of(const clip_store_t *store, uint32_t page) {
    record_t first;
    edge_record_find(store->flash, from_field(store, page, RECORDS), OWNER, &first);
    return first.sequence;
}

/* The first page of its clip, or NO_PAGE if that has gone. */
static uint32_t head_of(const clip_store_t *store, uint32_t page) {
    const uint32_t head = word_of(store, page, HEAD_PAGE);
    const uint32_t number = head < store->pages ? number_of(store, page) : 0;
    if (number == 0) return NO_PAGE;
    const bool is_its_own = number_of(store, head) == number;
    return is_its_own && word_of(store, head, HEAD_PAGE) == head ? head : NO_PAGE;
}

static worth_t worth_of(const clip_store_t *store, uint32_t page) {
    if (edge_slots_use(store->models, page_at(store, page))) return TAKEN;
    const uint32_t head = head_of(store, page);
    if (head == NO_PAGE) return FREE;
    if (head == store->head) return TAKEN;
    if (is_set(store, head, DONE_MARK)) return FREE;
    return is_set(store, head, IMPORTANT_MARK) ? IMPORTANT : OF_A_SUSPECT;
}

static bool is_erased(const clip_store_t *store, uint32_t page) {
    return word_of(store, page, HEAD_PAGE) == UINT32_MAX &&
           !edge_flash_used_bytes(store->flash, page_at(store, page));
}

/* It is counted first, so a power cut may count it twice, but never leaves it out. */
static void give_up(clip_store_t *store, uint32_t head) {
    if (head == NO_PAGE || is_set(store, head, DONE_MARK)) return;
    edge_log_lost_clip(store->log, is_set(store, head, IMPORTANT_MARK));
    set(store, head, DONE_MARK);
}

void edge_clips_start(clip_store_t *store, size_t region_count) {
    while (region_count--)
        store->pages += region_at(store, region_count).bytes / store->flash->page_bytes;
    for (uint32_t page = 0; page < store->pages; page++) {
        const uint32_t number = number_of(store, page);
        if (number == 0 || number < store->number) continue;
        store->number = number;
        store->cursor = page;
    }
    edge_clips_close(store);
}

void edge_clips_close(clip_store_t *store) {
    store->head = NO_PAGE;
    store->room.bytes = store->blocks = store->tries = 0;
    store->is_important = false;
    store->unswept = store->pages;
    survey_anew(store);
}

void edge_clips_discard(clip_store_t *store) {
    if (store->head != NO_PAGE) set(store, store->head, DONE_MARK);
}

void edge_clips_make_important(clip_store_t *store) {
    if (!store->is_important && store->head != NO_PAGE) set(store, store->head, IMPORTANT_MARK);
    store->is_important = true;
}

/* Looks at a few more pages. The cheapest is the next free one in turn, or with none, one of the
 * oldest clip among the least important. False if it had seen them all. */
static bool go_on_surveying(clip_store_t *store, bool until_free) {
    survey_t *survey = &store->survey;
    if (survey->only_erased != store->flash->erase_loses_samples) survey_anew(store);
    unsigned count = 0;
    for (; count < PAGES_A_CALL && survey->seen < store->pages; count++) {
        if (until_free && survey->least == FREE) break;
        const uint32_t page = (store->cursor + ++survey->seen) % store->pages;
        const worth_t worth = worth_of(store, page);
        survey->free += worth == FREE;
        if (survey->least == FREE || worth > survey->least) continue;
        if (survey->only_erased && !(worth == FREE && is_erased(store, page))) continue;
        const uint32_t number = number_of(store, page);
        if (worth < survey->least || number < survey->oldest) {
            survey->least = worth;
            survey->oldest = number;
            survey->cheapest = page;
        }
    }
    return count > 0;
}

bool edge_clips_seek_page(clip_store_t *store) {
    if (store->survey.least != TAKEN &&
        edge_slots_use(store->models, page_at(store, store->survey.cheapest)))
        survey_anew(store);
    if (go_on_surveying(store, true)) return true;
    if (store->survey.least > (store->is_important ? IMPORTANT : OF_A_SUSPECT)) return false;
    const uint32_t page = store->survey.cheapest;
    give_up(store, head_of(store, page));
    store->cursor = page;
    survey_anew(store);
    const uint32_t head = store->head == NO_PAGE ? page : store->head;
    if (!edge_flash_prepare(store->flash, page_at(store, page)) ||
        !write_word(store, page, HEAD_PAGE, head))
        return note(store, store->flash->platform->erase_is_slow && ++store->tries < MOST_TRIES);
    if (head == page) store->number++;
    if (head == page && store->is_important) set(store, head, IMPORTANT_MARK);
    store->head = head;
    store->room = from_field(store, page, RECORDS);
    store->tries = 0;
    return true;
}

uint32_t edge_clips_room(const clip_store_t *store) {
    if (store->room.bytes < record_room(store->flash, LEAST_BLOCK_BYTES)) return 0;
    return smaller(store->room.bytes - header_room(store->flash), MOST_BLOCK_BYTES);
}

bool edge_clips_append(clip_store_t *store, uint8_t *block, uint32_t bytes) {
    const record_t record = {{store->room.start + header_room(store->flash), bytes}, store->number};
    put32(block + 4, store->blocks++);
    put32(block, edge_crc32(block + 4, bytes - 4));
    pass_over(&store->room, record_room(store->flash, bytes));
    return note(store, edge_record_write(store->flash, record, OWNER, block));
}

bool edge_clips_give_way(clip_store_t *store, span_t span) {
    bool was_own = false;
    survey_anew(store);
    for (uint32_t page = 0; page < store->pages; page++) {
        const uint32_t head = overlap(page_at(store, page), span) ? head_of(store, page) : NO_PAGE;
        was_own = was_own || (head != NO_PAGE && head == store->head);
        give_up(store, head);
    }
    return was_own;
}

/* From the oldest on. Suspects give way until half of the pages are ready for new events. */
bool edge_clips_erase_ahead(clip_store_t *store) {
    const uint32_t unswept = store->unswept;
    if (unswept == 0) return false;
    const uint32_t page = (store->cursor + 1 + store->pages - unswept) % store->pages;
    if (worth_of(store, page) == OF_A_SUSPECT) {
        if (go_on_surveying(store, false)) return true;
        if (2 * store->survey.free < store->pages) give_up(store, head_of(store, page));
    }
    if (worth_of(store, page) == FREE && !is_erased(store, page))
        note(store, edge_flash_erase(store->flash, page_at(store, page)));
    store->unswept = unswept - 1;
    return true;
}

/* The pages of finished clips, from that one on: each with its clip's number and marks. */
uint8_t *edge_clips_list(const clip_store_t *store, uint32_t page, unsigned most, uint8_t *out) {
    for (out = put32(out, store->head != NO_PAGE); page < store->pages && most > 0; page++) {
        const uint32_t head = head_of(store, page);
        if (head == NO_PAGE || head == store->head) continue;
        const uint32_t marks =
            is_set(store, head, IMPORTANT_MARK) + 2u * is_set(store, head, DONE_MARK);
        out = put32(put32(put32(out, page), number_of(store, head)), marks);
        most--;
    }
    return out;
}

/* What two spans share. */
static span_t within(span_t span, span_t other) {
    if (!overlap(span, other)) return (span_t){other.start, 0};
    const place_t start = span.start > other.start ? span.start : other.start;
    const place_t end = end_of(span) < end_of(other) ? end_of(span) : end_of(other);
    return (span_t){start, (uint32_t)(end - start)};
}

/* `shown` says where in the page a host finds those bytes of flash. */
static bool show(const clip_store_t *store, place_t from, span_t shown, span_t wanted,
                 uint8_t *out) {
    const span_t part = within(shown, wanted);
    return !part.bytes || edge_flash_read(store->flash, from + (part.start - shown.start),
                                          out + (part.start - wanted.start), part.bytes);
}

/* A host sees every page as it would lie in units of four bytes, with no torn record. Only a
 * clip's last header can be torn, so whatever else cannot be read is a fault. */
uint32_t edge_clips_read(clip_store_t *store, uint32_t page, span_t wanted, uint8_t *out) {
    const flash_t *flash = store->flash;
    if (head_of(store, page) == NO_PAGE) return 0;
    wanted = within((span_t){0, flash->page_bytes}, wanted);
    for (uint32_t i = 0; i < wanted.bytes; i++) out[i] = 0xFF;
    for (page_field_t field = HEAD_PAGE; field < RECORDS; field++)
        show(store, from_field(store, page, field).start, (span_t){4 * field, 4}, wanted, out);
    span_t room = from_field(store, page, RECORDS);
    record_t found;
    for (place_t at = 4 * RECORDS; at < end_of(wanted); at += whole_words(found.data.bytes)) {
        if (!edge_record_find(flash, room, OWNER, &found))
            note(store, edge_flash_used_bytes(flash, room) <= record_room(flash, MOST_BLOCK_BYTES));
        if (!found.data.bytes) break;
        show(store, room.start, (span_t){at, RECORD_HEADER_BYTES}, wanted, out);
        at += RECORD_HEADER_BYTES;
        note(store, show(store, found.data.start, (span_t){at, found.data.bytes}, wanted, out));
        pass_over(&room, record_room(flash, found.data.bytes));
    }
    return wanted.bytes;
}

void edge_clips_were_read(clip_store_t *store, uint32_t page, uint32_t number) {
    const uint32_t head = head_of(store, page);
    if (head != NO_PAGE && head != store->head && number_of(store, head) == number)
        set(store, head, DONE_MARK);
}
