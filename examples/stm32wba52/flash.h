/* One partition of the STM32WBA52's own flash, for edge_platform_t. */
#ifndef FLASH_H
#define FLASH_H

#include "edge/edge_device.h"

extern const edge_flash_t flash_partition;

/* It must be the NMI's handler, or a power cut during a write leaves a chip that cannot start. */
void flash_on_nmi(void);

#endif
