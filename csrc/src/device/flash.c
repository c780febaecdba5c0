#include "flash.h"

#include "../base/fixed.h"
#include "bytes.h"

enum { MOST_PAGE_BYTES = 128 << 10, MOST_WORDS = MOST_UNIT_BYTES / 4 };

bool edge_flash_open(flash_t *flash, const edge_platform_t *platform) {
    const edge_flash_t *given = platform->flash;
    *flash = (flash_t){platform, 4, platform->page_bytes, false};
    if (!given) return flash->page_bytes % 4 == 0;
    const uint32_t unit = given->write_bytes, page = given->page_bytes;
    if (!given->read || !given->write || !given->erase || (uintptr_t)given->mapped % 4)
        return false;
    if (unit == 0 || unit > MOST_UNIT_BYTES || (unit & (unit - 1))) return false;
    if (page < LEAST_PAGE_BYTES || page > MOST_PAGE_BYTES) return false;
    flash->unit_bytes = unit < 4 ? 4 : unit;
    flash->page_bytes = page;
    return page % flash->unit_bytes == 0 && given->bytes % page == 0;
}

/* It tries twice, so that a glitch on a bus does not pass for a torn write. */
bool edge_flash_read(const flash_t *flash, place_t place, void *data, uint32_t bytes) {
    const edge_flash_t *given = flash->platform->flash;
    if (!given) {
        put_bytes(data, (const void *)place, bytes);
        return true;
    }
    for (unsigned tries = 0; tries < 2; tries++) {
        if (given->read(given->context, (uint32_t)place, data, bytes) == 0) return true;
    }
    return false;
}

/* Up to MOST_WORDS of them, with no copy where none is needed. NULL if they cannot be read. */
static const uint32_t *words_at(const flash_t *flash, place_t place, uint32_t *copy,
                                uint32_t bytes) {
    if (!flash->platform->flash) return (const uint32_t *)place;
    return edge_flash_read(flash, place, copy, bytes) ? copy : NULL;
}

/* The bytes up to the last word that is not all ones. */
static uint32_t used_of(const uint32_t *words, uint32_t bytes) {
    while (words && bytes > 0 && words[bytes / 4 - 1] == UINT32_MAX) bytes -= 4;
    return bytes;
}

/* Up to MOST_WORDS, in whole units. A unit of ones is left alone: with ECC, it would look erased
 * and yet be spent. */
static bool write_units(const flash_t *flash, place_t place, const uint32_t *words,
                        uint32_t bytes) {
    const edge_flash_t *given = flash->platform->flash;
    const uint32_t unit = flash->unit_bytes;
    uint32_t copy[MOST_WORDS];
    if (used_of(words_at(flash, place, copy, bytes), bytes)) return false;
    for (uint32_t at = 0; at < bytes; at += unit) {
        const uint32_t *first = words + at / 4;
        if (*first == UINT32_MAX && !used_of(first, unit)) continue;
        if (!given) {
            flash->platform->write((const uint8_t *)place + at, *first);
        } else if (given->write(given->context, (uint32_t)place + at, first, unit) != 0) {
            return false;
        }
    }
    const uint32_t *found = words_at(flash, place, copy, bytes);
    while (found && bytes > 0 && *found == *words) found++, words++, bytes -= 4;
    return bytes == 0;
}

bool edge_flash_write(const flash_t *flash, place_t place, const void *data, uint32_t bytes) {
    for (const uint8_t *from = data; bytes > 0;) {
        const uint32_t taken = smaller(bytes, MOST_UNIT_BYTES), padded = whole_units(flash, taken);
        uint32_t words[MOST_WORDS], i = 0;
        for (; (uintptr_t)from % 4 == 0 && i + 4 <= taken; i += 4) words[i / 4] = word_at(from + i);
        for (; i < padded; i++) ((uint8_t *)words)[i] = i < taken ? from[i] : 0xFF;
        if (!write_units(flash, place, words, padded)) return false;
        from += taken;
        place += taken;
        bytes -= taken;
    }
    return true;
}

bool edge_flash_erase(const flash_t *flash, span_t span) {
    const edge_flash_t *given = flash->platform->flash;
    if (given) return given->erase(given->context, (uint32_t)span.start, span.bytes) == 0;
    flash->platform->erase((const uint8_t *)span.start, span.bytes);
    return true;
}

bool edge_flash_prepare(const flash_t *flash, span_t span) {
    return (flash->platform->erase_is_slow && !edge_flash_used_bytes(flash, span)) ||
           edge_flash_erase(flash, span);
}

uint32_t edge_flash_used_bytes(const flash_t *flash, span_t span) {
    uint32_t copy[MOST_WORDS];
    while (span.bytes > 0) {
        const uint32_t bytes = smaller(span.bytes, sizeof copy);
        span.bytes -= bytes;
        const uint32_t used = used_of(words_at(flash, end_of(span), copy, bytes), bytes);
        if (used) return whole_units(flash, span.bytes + used);
    }
    return 0;
}

const uint8_t *edge_flash_in_place(const flash_t *flash, span_t span) {
    const edge_flash_t *given = flash->platform->flash;
    if (!given) return (const uint8_t *)span.start;
    if (!given->mapped) return NULL;
    uint32_t copy[MOST_WORDS];
    for (uint32_t at = 0; at < span.bytes; at += (uint32_t)sizeof copy) {
        if (!edge_flash_read(flash, span.start + at, copy, smaller(span.bytes - at, sizeof copy)))
            return NULL;
    }
    return given->mapped + span.start;
}
