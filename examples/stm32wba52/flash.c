/* The names are those of ST's stm32wba52xx.h, and the sequences those of its HAL. TrustZone must be
 * off. The instruction cache may be on. */
#include "flash.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define FLASH_NSKEYR REGISTER(0x40022008)
#define FLASH_NSSR REGISTER(0x40022020)
#define FLASH_NSCR1 REGISTER(0x40022028)
#define FLASH_ECCR REGISTER(0x40022030)
#define ICACHE_CR REGISTER(0x40030400)
#define ICACHE_SR REGISTER(0x40030404)
#define SCB_AIRCR REGISTER(0xE000ED0C)

#define FLASH_KEY1 0x45670123u
#define FLASH_KEY2 0xCDEF89ABu
#define FLASH_NSCR1_PG (1u << 0)
#define FLASH_NSCR1_PER (1u << 1)
#define FLASH_NSCR1_PNB_Pos 3
#define FLASH_NSCR1_PNB (0x7Fu << FLASH_NSCR1_PNB_Pos)
#define FLASH_NSCR1_STRT (1u << 16)
#define FLASH_NSCR1_LOCK (1u << 31)
#define FLASH_ECCR_ECCD (1u << 31)
#define ICACHE_CR_EN (1u << 0)
#define ICACHE_SR_BUSYF (1u << 0)
enum {
    FLASH_NSSR_OPERR = 1 << 1,
    FLASH_NSSR_PROGERR = 1 << 3,
    FLASH_NSSR_WRPERR = 1 << 4,
    FLASH_NSSR_PGAERR = 1 << 5,
    FLASH_NSSR_SIZERR = 1 << 6,
    FLASH_NSSR_PGSERR = 1 << 7,
    FLASH_NSSR_OPTWERR = 1 << 13,
    FLASH_NSSR_BSY = 1 << 16,
    FLASH_NSSR_WDW = 1 << 17,
    FLASH_FLAG_SR_ERRORS = FLASH_NSSR_OPERR | FLASH_NSSR_PROGERR | FLASH_NSSR_WRPERR |
        FLASH_NSSR_PGAERR | FLASH_NSSR_SIZERR | FLASH_NSSR_PGSERR | FLASH_NSSR_OPTWERR
};
enum { SCB_AIRCR_VECTKEY = 0x05FA << 16, SCB_AIRCR_SYSRESETREQ = 1 << 2 };
enum { FLASH_BASE = 0x08000000, FLASH_PAGE_SIZE = 8 << 10, QUAD_WORD_BYTES = 16 };

extern const uint8_t partition_start[], partition_bytes[]; /* from link.ld */

static volatile bool is_reading, read_has_failed;

/* The cache holds data from flash as well as code. Turning it off empties it. Gives the ICACHE_CR
 * to put back. */
static uint32_t turn_cache_off(void) {
    const uint32_t before = ICACHE_CR;
    ICACHE_CR = before & ~ICACHE_CR_EN;
    while ((ICACHE_CR & ICACHE_CR_EN) || (ICACHE_SR & ICACHE_SR_BUSYF)) continue;
    return before;
}

/* Waits for the controller, and clears its errors. */
static int wait_for_result(void) {
    while (FLASH_NSSR & (FLASH_NSSR_BSY | FLASH_NSSR_WDW)) continue;
    const uint32_t errors = FLASH_NSSR & FLASH_FLAG_SR_ERRORS;
    FLASH_NSSR = errors;
    return errors ? -1 : 0;
}

static int unlock(void) {
    wait_for_result(); /* an earlier error is not ours */
    if (FLASH_NSCR1 & FLASH_NSCR1_LOCK) {
        FLASH_NSKEYR = FLASH_KEY1;
        FLASH_NSKEYR = FLASH_KEY2;
    }
    return FLASH_NSCR1 & FLASH_NSCR1_LOCK ? -1 : 0;
}

/* No interrupt may come between the four words. */
static int write_quad_word(uintptr_t address, const uint32_t *words) {
    uint32_t primask;
    FLASH_NSCR1 |= FLASH_NSCR1_PG;
    __asm__ volatile("mrs %0, primask\n cpsid i\n dsb" : "=r"(primask)::"memory");
    for (unsigned i = 0; i < 4; i++) REGISTER(address + 4 * i) = words[i];
    __asm__ volatile("dsb\n msr primask, %0" ::"r"(primask) : "memory");
    const int result = wait_for_result();
    FLASH_NSCR1 &= ~FLASH_NSCR1_PG;
    return result;
}

static int erase_page(uintptr_t address) {
    const uint32_t page = (address - FLASH_BASE) / FLASH_PAGE_SIZE;
    FLASH_NSCR1 = (FLASH_NSCR1 & ~FLASH_NSCR1_PNB) | page << FLASH_NSCR1_PNB_Pos | FLASH_NSCR1_PER;
    FLASH_NSCR1 |= FLASH_NSCR1_STRT;
    const int result = wait_for_result();
    FLASH_NSCR1 &= ~(FLASH_NSCR1_PER | FLASH_NSCR1_PNB);
    return result;
}

static int flash_write(void *context, uint32_t offset, const void *data, uint32_t bytes) {
    (void)context;
    const uint32_t cache = turn_cache_off(), *words = data;
    int result = unlock();
    for (uint32_t at = 0; at < bytes && result == 0; at += QUAD_WORD_BYTES)
        result = write_quad_word((uintptr_t)partition_start + offset + at, words + at / 4);
    FLASH_NSCR1 |= FLASH_NSCR1_LOCK;
    ICACHE_CR = cache;
    return result;
}

static int flash_erase(void *context, uint32_t offset, uint32_t bytes) {
    (void)context;
    const uint32_t cache = turn_cache_off();
    int result = unlock();
    for (uint32_t at = 0; at < bytes && result == 0; at += FLASH_PAGE_SIZE)
        result = erase_page((uintptr_t)partition_start + offset + at);
    FLASH_NSCR1 |= FLASH_NSCR1_LOCK;
    ICACHE_CR = cache;
    return result;
}

/* A quad-word that a power cut has torn fails its ECC, and reading it raises the NMI. */
static int flash_read(void *context, uint32_t offset, void *data, uint32_t bytes) {
    (void)context;
    read_has_failed = false;
    is_reading = true;
    __asm__ volatile("" ::: "memory"); /* keeps the copy behind the flag */
    memcpy(data, partition_start + offset, bytes);
    __asm__ volatile("dsb\n isb" ::: "memory"); /* lets the NMI come */
    is_reading = false;
    if (!read_has_failed) return 0;
    ICACHE_CR = turn_cache_off(); /* or the next read would get the bad bytes with no error */
    return -1;
}

/* Anywhere else, the bad bytes would be used. After a reset, the library passes over an uploaded
 * model that cannot be read. */
void flash_on_nmi(void) {
    if (!is_reading || !(FLASH_ECCR & FLASH_ECCR_ECCD)) {
        SCB_AIRCR = SCB_AIRCR_VECTKEY | SCB_AIRCR_SYSRESETREQ;
        for (;;) continue;
    }
    FLASH_ECCR |= FLASH_ECCR_ECCD; /* a one clears it */
    read_has_failed = true;
}

const edge_flash_t flash_partition = {
    .read = flash_read,
    .write = flash_write,
    .erase = flash_erase,
    .bytes = (uintptr_t)partition_bytes,
    .page_bytes = FLASH_PAGE_SIZE,
    .write_bytes = QUAD_WORD_BYTES,
    .mapped = partition_start,
};
