/* The running model's state, in flash and in RAM that outlasts a reset. Each holds the state, and
 * behind it the wearer's sensitivity. */
#ifndef EDGE_CHECKPOINTS_H
#define EDGE_CHECKPOINTS_H

#include "journal.h"
#include "running.h"

typedef struct {
    journal_t journal;
    const running_t *running;
    int32_t step; /* of sensitivity; the wearer's, whatever a replay sets */
    uint32_t frames_between_saves, frames_unsaved, frames_since_copy, frames_since_outlier;
    bool step_is_known, may_be_seizure, is_wanted, has_crashed;
    bool is_saving; /* the copy in RAM waits to be sealed and written */
} checkpoints_t;

/* For a model that has just been opened. The second goes on from the newest checkpoint. */
void edge_checkpoints_restart(checkpoints_t *checkpoints);
void edge_checkpoints_go_on(checkpoints_t *checkpoints);

/* The first only takes the state, when a checkpoint is due. The second writes that, or else renews
 * the copy in RAM. It is false if neither was due. */
void edge_checkpoints_after_frame(checkpoints_t *checkpoints, const edge_frame_t *frame);
bool edge_checkpoints_work(checkpoints_t *checkpoints);

/* Saves the state if the instance has been given another sensitivity. False if it has not. */
bool edge_checkpoints_follow_step(checkpoints_t *checkpoints);

/* It waits while a seizure may be under way, or while an erase would lose samples. */
edge_status_t edge_checkpoints_save(checkpoints_t *checkpoints);

/* From now on the electrodes may move. It saves what is unsaved. */
void edge_checkpoints_begin_break(checkpoints_t *checkpoints);

#endif
