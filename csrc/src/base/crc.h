/* The CRC-32 of zlib, Ethernet and PNG, for what is checked often. Its table takes 1 kB, so a
 * model is checked by edge_crc32_slowly, and a library that only makes frames does without. */
#ifndef EDGE_CRC_H
#define EDGE_CRC_H

#include "fixed.h"

uint32_t edge_crc32(const void *data, size_t bytes);

#endif
