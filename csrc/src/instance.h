/* What an edge_t holds, and the calls that only this project's own code makes. */
#ifndef EDGE_INSTANCE_H
#define EDGE_INSTANCE_H

#include "classify/alarm.h"
#include "relative/relative.h"
#include "wide/wide.h"

/* Ten seconds with no signal restart the short histories. Format 3 waits a minute, since a seizure
 * can lift an electrode for a while. */
static inline unsigned restart_frames(const model_t *model) {
    return from_format3(model) ? 120 : 20;
}

/* Trees: generated code, or the walk through the model's tables. */
typedef int32_t (*score_function_t)(const int16_t *row, const uint16_t *tables);

/* The families that a model may leave out lie behind it, and cost no memory then. */
struct edge {
    input_t input;
    bool frame_ready;
    uint8_t silent_frames; /* in a row, stopping at restart_frames() */
    contact_t contact;
    uint32_t scratch_bytes;
    const model_t *model;
    score_function_t score_trees;
    int16_t *row;
    void *scratch;
    relative_t *relative;
    wide_t *wide;
    edge_frame_t frame;
    alarm_t alarm;
};

/* Room for the struct, in a form that generated code can state for any processor. */
enum { HEAD_FIXED_BYTES = 96, HEAD_POINTERS = 8 };
enum { HEAD_BYTES = HEAD_FIXED_BYTES + HEAD_POINTERS * sizeof(void *) };
EDGE_ASSUME(room_for_an_instance, sizeof(struct edge) <= HEAD_BYTES);

/* The bytes of an instance of a checked model. */
uint32_t edge_instance_size(const model_t *model, uint32_t scratch_bytes);

/* Starts an instance of a checked model. */
void edge_instance_start(edge_t *edge, const model_t *model, uint32_t scratch_bytes,
                         score_function_t score_trees);

/* Makes an instance as it was when opened. */
static inline void edge_reset(edge_t *edge) {
    edge_instance_start(edge, edge->model, edge->scratch_bytes, edge->score_trees);
}

/* The classifier's row: the relative features, then the wide-band ones. */
unsigned edge_row_length(const model_t *model);

/* Fills the row and scores it, as a frame with these flags does when its gate is open. */
int32_t edge_infer(edge_t *edge, unsigned flags);

#endif
