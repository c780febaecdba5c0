/* Packets over a UART: COBS between zero bytes, with a CRC-32. docs/formats/link.md has the bytes.
 */
#ifndef EDGE_LINK_H
#define EDGE_LINK_H

#include "edge/edge_device.h"

enum { LINK_VERSION = 1, LINK_MOST_DATA = 192, LINK_RING = 512 };

/* version, command, sequence, status; payload; CRC. It is under 254 bytes, so COBS adds one. */
enum {
    LINK_HEAD = 4,
    LINK_CRC = 4,
    LINK_MOST_PACKET = LINK_HEAD + EDGE_MOST_PAYLOAD_BYTES + LINK_CRC
};

enum {
    LINK_NO_SESSION = 1,
    LINK_UNKNOWN_COMMAND,
    LINK_BAD_REQUEST,
    LINK_WRONG_MODE,
    LINK_NO_ROOM,
    LINK_OTHER_VERSION,
    LINK_FLASH_FAILED
};

typedef struct {
    volatile uint32_t ring_in, ring_out;
    uint32_t received, reply_length, answered_crc;
    const uint8_t *unsent;
    uint32_t unsent_bytes;
    uint8_t answered_sequence;
    volatile uint8_t ring[LINK_RING];
    uint8_t request[LINK_MOST_PACKET + 1];
    uint8_t reply[LINK_MOST_PACKET + 3]; /* as it goes on the wire */
} link_t;

void edge_link_start(link_t *link);
void edge_link_put(link_t *link, uint8_t byte);

/* No request is read until the reply to the last has gone. */
static inline bool link_has_work(const link_t *link) {
    return link->ring_in != link->ring_out && !link->unsent_bytes;
}

/* Reads what has arrived, up to the end of one packet. True if that is a request to carry out, and
 * then edge_link_reply must follow. The link answers other packets itself. */
bool edge_link_receive(link_t *link, edge_request_t *request);
void edge_link_reply(link_t *link, const edge_request_t *request);

/* Hands over as much of the reply as the platform takes. */
void edge_link_send(link_t *link, const edge_platform_t *platform);

#endif
