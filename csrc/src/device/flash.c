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

/* A unit of ones is left alone. With ECC, it would look erased and yet be spent. */
static bool write_unit(const flash_t *flash, place_t place, const uint32_t *unit) {
    const edge_flash_t *given = flash->platform->flash;
    const uint32_t bytes = flash->unit_bytes;
    uint32_t copy[MOST_WORDS];
    if (used_of(words_at(flash, place, copy, bytes), bytes)) return false;
    if (!used_of(unit, bytes)) return true;
    if (!given) {
        flash->platform->write((const uint8_t *)place, unit[0]);
    } else if (given->write(given->context, (uint32_t)place, unit, bytes) != 0) {
        return false;
    }
    const uint32_t *found = words_at(flash, place, copy, bytes);
    for (uint32_t i = 0; i < bytes / 4; i++) {
        if (!found || found[i] != unit[i]) return false;
    }
    return true;
}

bool edge_flash_write(const flash_t *flash, place_t place, const void *data, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += flash->unit_bytes) {
        uint32_t unit[MOST_WORDS];
        for (uint32_t i = 0; i < flash->unit_bytes; i++)
            ((uint8_t *)unit)[i] = at + i < bytes ? ((const uint8_t *)data)[at + i] : 0xFF;
        if (!write_unit(flash, place + at, unit)) return false;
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
