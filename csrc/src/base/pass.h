/* One pass over what a saved state holds, which counts its bytes, saves them or restores them.
 * Each stage lists its own fields once, for all three. */
#ifndef EDGE_PASS_H
#define EDGE_PASS_H

#include "fixed.h"

/* With neither `to` nor `from` it only counts, and then every place may be NULL. */
typedef struct {
    uint8_t *to;
    const uint8_t *from;
    uint32_t bytes; /* so far */
} pass_t;

typedef struct {
    uint16_t offset, bytes;
} field_t;

enum { NO_PLACE = UINT16_MAX };

#define FIELD(type, name) {offsetof(type, name), sizeof(((type *)0)->name)}
#define SPARE(bytes) {NO_PLACE, bytes}
#define END_OF_FIELDS SPARE(0)

/* A NULL place is saved as zeros, and passed over when restoring. */
void edge_pass_bytes(pass_t *pass, const void *place, uint32_t bytes);

/* The listed fields of a struct, up to END_OF_FIELDS. */
void edge_pass_fields(pass_t *pass, const void *owner, const field_t *fields);

#endif
