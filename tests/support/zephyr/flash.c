/* Flash that starts full of another program's bytes, and takes each unit once between erases.
 * With CONFIG_FLASH_HAS_NO_EXPLICIT_ERASE it has no erase, and with FLASH_FAILS no write works. */
#include <assert.h>
#include <string.h>
#include <zephyr/drivers/flash.h>
#include <zephyr/storage/flash_map.h>

#ifndef UNIT_BYTES
#define UNIT_BYTES 8
#endif
enum { PAGE_BYTES = 4096, START = 0x82000, BYTES = 0x76000 };

_Alignas(PAGE_BYTES) uint8_t flash_memory[START + BYTES];
static bool is_erased[BYTES / UNIT_BYTES];
static const struct device driver = {"flash"};

static uint8_t *bytes_at(off_t offset, size_t bytes) {
    assert(offset >= 0 && offset + bytes <= BYTES);
    return flash_memory + START + offset;
}

int flash_area_open(uint8_t id, const struct flash_area **area) {
    static const struct flash_area partition = {1, START, BYTES, &driver};
    *area = &partition;
    return 0;
}

int flash_get_page_info_by_offs(const struct device *flash, off_t offset,
                                struct flash_pages_info *info) {
    if (flash != &driver || offset >= START + BYTES) return -EINVAL;
    const uint32_t page = (uint32_t)offset / PAGE_BYTES;
    *info = (struct flash_pages_info){page * PAGE_BYTES, PAGE_BYTES, page};
    return 0;
}

uint32_t flash_area_align(const struct flash_area *area) { return UNIT_BYTES; }

int flash_area_read(const struct flash_area *area, off_t offset, void *data, size_t bytes) {
    memcpy(data, bytes_at(offset, bytes), bytes);
    return 0;
}

int flash_area_write(const struct flash_area *area, off_t offset, const void *data, size_t bytes) {
#ifdef FLASH_FAILS
    return -EIO;
#endif
    uint8_t *place = bytes_at(offset, bytes);
    if (offset % UNIT_BYTES || bytes % UNIT_BYTES) return -EINVAL;
    for (size_t unit = offset / UNIT_BYTES; unit < (offset + bytes) / UNIT_BYTES; unit++) {
        if (!is_erased[unit]) return -EIO;
        is_erased[unit] = false;
    }
    memcpy(place, data, bytes);
    return 0;
}

int flash_area_flatten(const struct flash_area *area, off_t offset, size_t bytes) {
    if (offset % PAGE_BYTES || bytes % PAGE_BYTES) return -EINVAL;
    memset(bytes_at(offset, bytes), 0xFF, bytes);
    memset(is_erased + offset / UNIT_BYTES, true, bytes / UNIT_BYTES);
    return 0;
}

int flash_area_erase(const struct flash_area *area, off_t offset, size_t bytes) {
#ifdef CONFIG_FLASH_HAS_NO_EXPLICIT_ERASE
    return -ENOSYS;
#endif
    return flash_area_flatten(area, offset, bytes);
}
