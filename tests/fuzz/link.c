/* Any bytes into the firmware's UART: once as they are, and once cut into sound packets. */
#include "common.h"

void fake_boot(void);
void fake_receive(const uint8_t *bytes, size_t count);
extern uint8_t fake_flash[0x8000];

static void send_packet(const uint8_t *body, size_t length) {
    uint8_t line[260] = {0, 0};
    uint32_t crc = edge_crc32_slowly(body, length);
    memcpy(line + 2, body, length);
    memcpy(line + 2 + length, &crc, 4);
    for (size_t code = 1, at = 2; at <= length + 6; at++) {
        if (line[at] == 0) {
            line[code] = (uint8_t)(at - code);
            code = at;
        }
    }
    fake_receive(line, length + 7);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    memset(fake_flash, 0xFF, sizeof fake_flash);
    fake_boot();
    fake_receive(data, size);
    for (size_t at = 0; at < size && data[at] < size - at && data[at] < 250; at += 1u + data[at]) {
        send_packet(data + at + 1, data[at]);
    }
    return 0;
}
