#include "device.h"

enum { REPLY = 0x80, DAMAGED = 0xFF, BEFORE_PACKET = 2 /* a zero, and the first distance */ };

/* A byte that finds the ring full is dropped, and its packet fails the CRC. */
void edge_device_on_byte(edge_device_t *device, uint8_t byte) {
    link_t *link = &device->link;
    const uint32_t in = link->ring_in;
    if (in - link->ring_out == LINK_RING) return;
    link->ring[in % LINK_RING] = byte;
    EDGE_FENCE();
    link->ring_in = in + 1;
}

/* Adds the CRC to the packet that lies from BEFORE_PACKET to `end`, and replaces each zero by the
 * distance to the next. Returns the bytes to send. */
static uint32_t seal(uint8_t *line, uint8_t *end) {
    end = put32(end, edge_crc32(line + BEFORE_PACKET, (size_t)(end - line) - BEFORE_PACKET));
    line[0] = *end = 0;
    for (uint8_t *last_zero = line + 1, *at = last_zero + 1; at <= end; at++) {
        if (*at != 0) continue;
        *last_zero = (uint8_t)(at - last_zero);
        last_zero = at;
    }
    return (uint32_t)(end + 1 - line);
}

/* Undoes COBS in place, which leaves the packet from request + 1. Returns its length, or 0. */
static uint32_t unpack(uint8_t *request, uint32_t received) {
    if (received > LINK_MOST_PACKET + 1 || received < 1 + LINK_HEAD + LINK_CRC) return 0;
    uint32_t at = 0;
    while (at < received) {
        const uint32_t step = request[at];
        request[at] = 0;
        at += step;
    }
    const uint32_t body = received - 1 - LINK_CRC;
    return at == received && edge_crc32(request + 1, body) == get32(request + 1 + body) ? body : 0;
}

static void answer(edge_device_t *device) {
    link_t *link = &device->link;
    const uint8_t *packet = link->request + 1;
    const uint32_t length = unpack(link->request, link->received);
    if (length == 0) {
        uint8_t line[BEFORE_PACKET + LINK_HEAD + LINK_CRC + 1] = {0, 0, LINK_VERSION, DAMAGED};
        device->platform->send(line, seal(line, line + BEFORE_PACKET + LINK_HEAD));
        return;
    }
    if (packet[1] & REPLY) return; /* our own, come back through a loop in the wiring */
    /* The same packet again means that our reply was lost: repeat the reply, not the work. */
    const uint32_t crc = get32(packet + length);
    if (!link->reply_length || packet[2] != link->answered_sequence || crc != link->answered_crc) {
        const request_t request = {packet[1], packet + LINK_HEAD, length - LINK_HEAD};
        uint8_t *head = link->reply + BEFORE_PACKET, *out = head + LINK_HEAD;
        const bool is_ours = packet[0] == LINK_VERSION;
        head[3] =
            (uint8_t)(is_ours ? edge_device_answer(device, &request, &out) : LINK_OTHER_VERSION);
        head[0] = LINK_VERSION;
        head[1] = packet[1] | REPLY;
        head[2] = link->answered_sequence = packet[2];
        link->reply_length = seal(link->reply, out);
        link->answered_crc = crc;
    }
    device->platform->send(link->reply, link->reply_length);
}

void edge_link_work(edge_device_t *device) {
    link_t *link = &device->link;
    for (unsigned left = LINK_RING; left > 0 && link_has_input(link); left--) {
        EDGE_FENCE();
        const uint8_t byte = link->ring[link->ring_out % LINK_RING];
        link->ring_out = link->ring_out + 1;
        if (byte != 0) {
            if (link->received < sizeof link->request) link->request[link->received] = byte;
            if (link->received <= sizeof link->request) link->received++;
        } else if (link->received > 0) {
            answer(device);
            link->received = 0;
            return;
        }
    }
}
