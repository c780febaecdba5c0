/* Samples from the front end, queued by its interrupts. */
#ifndef LIVE_H
#define LIVE_H

#include "edge/edge_device.h"
#include "front_end.h"

extern edge_queue_t live_queue;
extern const edge_front_end_t live_front_end;

void live_init(void);

/* The chip's ID register, as of its last test. */
unsigned live_tested_id(void);

/* A frame is run only once all of it is there, since blocks cost less. */
bool live_has_frame(void);

bool live_may_start(void);

/* Sets the front end up again if it has fallen silent. */
void live_revive(void);

/* From interrupts. */
void live_on_data_ready(void);
void live_on_tick(void);

#endif
