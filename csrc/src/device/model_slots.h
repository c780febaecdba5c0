/* The built-in model, or the newest upload. Uploads take turns in two slots, with one record each,
 * so losing power at any point leaves the other slot as it was. */
#ifndef EDGE_MODEL_SLOTS_H
#define EDGE_MODEL_SLOTS_H

#include "record.h"
#include "running.h"

typedef struct {
    const flash_t *flash;
    span_t slots;
    record_t held[2];
    bool runs_upload; /* and not the built-in model */
    bool upload_slot; /* never the one that is running */
    uint32_t upload_bytes, upload_at;
    uint8_t unit[MOST_UNIT_BYTES]; /* of the upload, until it is full */
    bool has_failed;
} model_slots_t;

/* Opens the newest model that is sound, with nothing remembered. */
edge_status_t edge_slots_open(model_slots_t *models, running_t *running);

/* The largest model that a slot holds. */
uint32_t edge_slots_most_bytes(const model_slots_t *models);

/* The flash that an upload of no more than that would erase. */
span_t edge_slots_needed(const model_slots_t *models, uint32_t bytes);

/* Whether a model lies in that flash, or is on its way there. */
bool edge_slots_use(const model_slots_t *models, span_t span);

edge_status_t edge_slots_begin(model_slots_t *models, uint32_t bytes);
edge_status_t edge_slots_write(model_slots_t *models, uint32_t offset, const uint8_t *data,
                               uint32_t bytes);
edge_status_t edge_slots_finish(model_slots_t *models, const running_t *running);

#endif
