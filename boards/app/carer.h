/* The radio, the log and the recorder of events. They are in boards/radio, for builds that ask. */
#ifndef CARER_H
#define CARER_H

#include "memory_map.h"

/* Before the device is started. It takes the recorder's RAM from the end of the arena. */
void carer_add_to(edge_platform_t *platform, memory_t *memory);

void carer_start(edge_device_t *device);
void carer_on_tick(edge_device_t *device);

#endif
