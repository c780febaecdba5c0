/* The running model: the built-in one, or the newest upload. And its state, in flash and in RAM
 * that outlasts a reset. */
#ifndef ENGINE_H
#define ENGINE_H

#include "board.h"
#include "edge/edge.h"

typedef struct {
    edge_t *edge;
    edge_info_t info;
    uint8_t *state; /* room for info.state_bytes and BEHIND_STATE_BYTES, behind the instance */
    int slot;       /* NO_SLOT for the built-in model */
    int32_t sensitivity;
    uint32_t inference_cycles;
    uint32_t frames_between_saves; /* so that the flash lasts */
    uint32_t frames_since_copy;    /* of the instance into `state` */
} engine_t;

extern engine_t engine;

void engine_init(reset_t reset);

/* Opens the newest model that is sound, with nothing remembered. */
void engine_open(void);

/* Sets the pins. */
void engine_show(const edge_frame_t *frame);

edge_status_t engine_set_sensitivity(int32_t step);

/* These return 0, a link status, or an edge_status_t. */
int engine_begin_upload(uint32_t length);
int engine_upload(uint32_t offset, const uint8_t *data, uint32_t length);
int engine_finish_upload(void);
int engine_save(void);

/* While no samples are coming. Where an erase is slow, this does it ahead of need. */
void engine_prepare_to_save(void);
bool engine_save_would_stall(void);

/* Now and then this copies the state, for a reset to go on from. */
void engine_after_frame(void);

/* From now on the electrodes may move, so no state is to be trusted at once. */
void engine_begin_break(void);

/* Takes the baselines and the sensitivity that were saved under a model with the same stages. After
 * a reset it recovers, and after a break it resumes. */
void engine_go_on(void);

#endif
