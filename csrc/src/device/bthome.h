/* One encrypted BTHome v2 advertisement. docs/formats/radio.md has the bytes. */
#ifndef EDGE_BTHOME_H
#define EDGE_BTHOME_H

#include "edge/edge_device.h"

typedef struct {
    uint8_t battery_percent, warnings;
    bool warning, suspect, battery_low, no_signal, watching;
} bulletin_t;

/* False if it cannot be encrypted. */
bool edge_bthome_write(const edge_radio_t *radio, const bulletin_t *news, uint32_t counter,
                       uint8_t *out);

#endif
