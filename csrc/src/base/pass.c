#include "pass.h"

/* Four at a time, for as long as they fit. */
#define COPY_IN(type)                                                                              \
    for (const uint8_t *last = end - (size_t)(end - from) % (4 * sizeof(type)); from != last;      \
         from += 4 * sizeof(type), to += 4 * sizeof(type)) {                                       \
        volatile type *out = (type *)(uintptr_t)to; /* see join_words */                           \
        const type *in = (const type *)(uintptr_t)from;                                            \
        out[0] = in[0];                                                                            \
        out[1] = in[1];                                                                            \
        out[2] = in[2];                                                                            \
        out[3] = in[3];                                                                            \
    }

/* A state may lie at any address, where a memcpy may make unaligned accesses. */
static inline void copy(volatile uint8_t *to, const uint8_t *from, uint32_t bytes) {
    const uint8_t *end = from + bytes;
    if (bytes >= 8) {
#ifdef __GNUC__
        typedef uint32_t __attribute__((may_alias)) word_t;
        typedef uint16_t __attribute__((may_alias)) half_t;
        if (((uintptr_t)to | (uintptr_t)from) % 4 == 0) COPY_IN(word_t)
        if (((uintptr_t)to | (uintptr_t)from) % 2 == 0) COPY_IN(half_t)
#endif
        COPY_IN(uint8_t)
    }
    while (from != end) *to++ = *from++;
}

/* Only a pass that restores writes to `place`, and it is given an instance that may be changed. */
void edge_pass_bytes(pass_t *pass, const void *place, uint32_t bytes) {
    const uint32_t at = pass->bytes;
    pass->bytes += bytes;
    if (!place) {
        for (uint32_t i = 0; pass->to && i < bytes; i++) ((volatile uint8_t *)pass->to)[at + i] = 0;
    } else if (pass->to || pass->from) {
        copy(pass->to ? pass->to + at : (uint8_t *)(uintptr_t)place,
             pass->to ? place : pass->from + at, bytes);
    }
}

/* Fields that lie one behind the other are passed as one. */
void edge_pass_fields(pass_t *pass, const void *owner, const field_t *fields) {
    while (fields->bytes > 0) {
        const uint32_t start = fields->offset;
        uint32_t end = start + fields->bytes;
        while ((++fields)->offset == end) end += fields->bytes;
        const bool placed = owner && start != NO_PLACE;
        edge_pass_bytes(pass, placed ? (const uint8_t *)owner + start : NULL, end - start);
    }
}
