/* Packets over a UART: COBS between zero bytes, with a CRC-32. docs/formats/link.md has the bytes.
 */
#ifndef EDGE_LINK_H
#define EDGE_LINK_H

#include "edge/edge_device.h"

/* Free-running counters start here, so that a fault at their wrap shows in seconds, not months. */
#define NEAR_WRAP (UINT32_MAX - 1023)

enum { LINK_VERSION = 1, LINK_MOST_PAYLOAD = 208, LINK_MOST_DATA = 192, LINK_RING = 512 };

/* version, command, sequence, status; payload; CRC. It is under 254 bytes, so COBS adds one. */
enum { LINK_HEAD = 4, LINK_CRC = 4, LINK_MOST_PACKET = LINK_HEAD + LINK_MOST_PAYLOAD + LINK_CRC };

enum {
    HELLO = 1,
    STATUS,
    START_REPLAY,
    SAMPLES,
    READ_ROW,
    READ_STATE,
    WRITE_STATE,
    RESTORE_STATE,
    BEGIN_UPLOAD,
    UPLOAD,
    FINISH_UPLOAD,
    START_LIVE,
    READ_LIVE,
    SAVE_STATE,
    FACTS,
    TEST_FRONT_END,
    SET_SENSITIVITY,
    HEALTH,
    READ_DIARY,
    SET_CLOCK,
    LIST_CLIPS,
    READ_CLIP,
    CLIP_WAS_READ,
    SIDES,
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
    uint8_t command;
    const uint8_t *payload;
    uint32_t length;
} request_t;

/* Carries out a request, writes its reply's payload from *out on, and returns a status. */
typedef int (*link_handler_t)(edge_device_t *device, const request_t *request, uint8_t **out);

typedef struct {
    volatile uint32_t ring_in, ring_out;
    uint32_t received, reply_length, answered_crc;
    uint8_t answered_sequence;
    volatile uint8_t ring[LINK_RING];
    uint8_t request[LINK_MOST_PACKET + 1];
    uint8_t reply[LINK_MOST_PACKET + 3]; /* as it goes on the wire */
} link_t;

static inline bool link_has_input(const link_t *link) { return link->ring_in != link->ring_out; }

/* Reads what has arrived, up to the end of one packet. */
void edge_link_work(edge_device_t *device);

#endif
