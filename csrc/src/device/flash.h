/* Flash as the parts above see it, whichever calls the port gave. */
#ifndef EDGE_FLASH_H
#define EDGE_FLASH_H

#include "edge/edge_device.h"

enum { MOST_UNIT_BYTES = 32, LEAST_PAGE_BYTES = 1 << 10 };

/* A torn unit may look erased and yet take no write, so a write is tried in a few places. */
enum { MOST_TRIES = 4 };

/* An offset in the partition, or for the word-wide calls an address. */
typedef uintptr_t place_t;

typedef struct {
    place_t start;
    uint32_t bytes;
} span_t;

static inline place_t end_of(span_t span) { return span.start + span.bytes; }

static inline void pass_over(span_t *span, uint32_t bytes) {
    span->start += bytes;
    span->bytes -= bytes;
}

static inline bool overlap(span_t a, span_t b) {
    return a.bytes && b.bytes && a.start < end_of(b) && b.start < end_of(a);
}

/* The first or the second of two slots. */
static inline span_t slot_of(span_t slots, bool is_second) {
    return (span_t){slots.start + is_second * (slots.bytes / 2), slots.bytes / 2};
}

typedef struct {
    const edge_platform_t *platform;
    uint32_t unit_bytes;      /* that are written at once: a power of two, from 4 */
    uint32_t page_bytes;      /* or 0, where whole slots are erased */
    bool erase_loses_samples; /* just now */
} flash_t;

static inline uint32_t whole_units(const flash_t *flash, uint32_t bytes) {
    return (bytes + flash->unit_bytes - 1) & ~(flash->unit_bytes - 1);
}

/* False if the platform's partition is not one that can work. */
bool edge_flash_open(flash_t *flash, const edge_platform_t *platform);

/* These are false if the flash failed. A write begins at a unit, is padded with ones, and is read
 * back. It fails before it would write a unit twice. */
bool edge_flash_read(const flash_t *flash, place_t place, void *data, uint32_t bytes);
bool edge_flash_write(const flash_t *flash, place_t place, const void *data, uint32_t bytes);
bool edge_flash_erase(const flash_t *flash, span_t span);

/* An erase, which if slow is left out where all looks erased. A torn unit may look so too. */
bool edge_flash_prepare(const flash_t *flash, span_t span);

/* The bytes up to the end of the last unit that is written, or cannot be read. */
uint32_t edge_flash_used_bytes(const flash_t *flash, span_t span);

/* NULL if it is not mapped, or if touching it would raise an ECC fault. */
const uint8_t *edge_flash_in_place(const flash_t *flash, span_t span);

#endif
