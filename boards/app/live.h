/* Samples from the front end, queued by its interrupts. */
#ifndef LIVE_H
#define LIVE_H

#include "edge/edge.h"
#include "front_end.h"

extern edge_queue_t live_queue;

void live_init(void);

/* For the next start alone. Otherwise it is the electrodes. */
void live_choose(front_end_input_t input);

/* Gives a front_end_status_t. */
int live_start(const edge_info_t *info);
void live_stop(void);

/* Sets the front end up again if it has fallen silent, and then updates `status`. */
void live_revive(const edge_info_t *info, int *status);

/* From interrupts. */
void live_on_data_ready(void);
void live_on_tick(void);

#endif
