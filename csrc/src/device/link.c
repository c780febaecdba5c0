#include "link.h"

#include "../base/crc.h"
#include "bytes.h"

enum { REPLY = 0x80, DAMAGED = 0xFF, BEFORE_PACKET = 2 /* a zero, and the first distance */ };

void edge_link_start(link_t *link) {
    link->ring_in = NEAR_WRAP;
    link->ring_out = NEAR_WRAP;
}

/* A byte that finds the ring full is dropped, and its packet fails the CRC. */
void edge_link_put(link_t *link, uint8_t byte) {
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

static void repeat_reply(link_t *link) {
    link->unsent = link->reply;
    link->unsent_bytes = link->reply_length;
}

void edge_link_reply(link_t *link, const edge_request_t *request) {
    uint8_t *head = link->reply + BEFORE_PACKET;
    head[0] = LINK_VERSION;
    head[1] = request->command | REPLY;
    head[2] = link->answered_sequence;
    head[3] = (uint8_t)request->status;
    const uint32_t bytes = smaller(request->reply_bytes, EDGE_MOST_PAYLOAD_BYTES);
    link->reply_length = seal(link->reply, head + LINK_HEAD + bytes);
    repeat_reply(link);
}

/* In the request's own room, since the last reply may be wanted again. */
static void reply_damaged(link_t *link) {
    const uint8_t head[LINK_HEAD] = {LINK_VERSION, DAMAGED};
    link->unsent = link->request;
    link->unsent_bytes =
        seal(link->request, put_bytes(link->request + BEFORE_PACKET, head, sizeof head));
}

static bool take_packet(link_t *link, edge_request_t *request) {
    const uint8_t *packet = link->request + 1;
    const uint32_t length = unpack(link->request, link->received);
    link->received = 0;
    if (length == 0) {
        reply_damaged(link);
        return false;
    }
    if (packet[1] & REPLY) return false; /* our own, come back through a loop in the wiring */
    /* The same packet again means that our reply was lost: repeat the reply, not the work. */
    const uint32_t crc = get32(packet + length);
    if (link->reply_length && packet[2] == link->answered_sequence && crc == link->answered_crc) {
        repeat_reply(link);
        return false;
    }
    link->answered_sequence = packet[2];
    link->answered_crc = crc;
    *request = (edge_request_t){.command = packet[1],
                                .payload = packet + LINK_HEAD,
                                .payload_bytes = length - LINK_HEAD,
                                .reply = link->reply + BEFORE_PACKET + LINK_HEAD};
    if (packet[0] == LINK_VERSION) return true;
    request->status = LINK_OTHER_VERSION;
    edge_link_reply(link, request);
    return false;
}

bool edge_link_receive(link_t *link, edge_request_t *request) {
    for (unsigned left = LINK_RING; left > 0 && link_has_work(link); left--) {
        EDGE_FENCE();
        const uint8_t byte = link->ring[link->ring_out % LINK_RING];
        link->ring_out = link->ring_out + 1;
        if (byte != 0) {
            if (link->received < sizeof link->request) link->request[link->received] = byte;
            if (link->received <= sizeof link->request) link->received++;
        } else if (link->received > 0) {
            return take_packet(link, request);
        }
    }
    return false;
}

void edge_link_send(link_t *link, const edge_platform_t *platform) {
    while (link->unsent_bytes > 0) {
        uint32_t taken = link->unsent_bytes;
        if (platform->try_send) {
            taken = smaller((uint32_t)platform->try_send(link->unsent, taken), taken);
        } else {
            platform->send(link->unsent, taken);
        }
        if (taken == 0) return;
        link->unsent += taken;
        link->unsent_bytes -= taken;
    }
}
