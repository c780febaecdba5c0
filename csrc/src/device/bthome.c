#include "bthome.h"

#include "bytes.h"

enum { ADDRESS_BYTES = 6, BLOCK_BYTES = 16 };
enum { AD_FLAGS = 0x01, GENERAL_AND_LE_ONLY = 0x06, AD_SERVICE_DATA = 0x16 };
enum { BATTERY = 0x01, COUNT = 0x09, GENERIC = 0x0F, BATTERY_LOW = 0x15 };
enum { PROBLEM = 0x26, RUNNING = 0x27 };
enum { CONTENT_BYTES = 14, COUNTER_BYTES = 4, TAG_BYTES = 4 };
enum { CCM_KEY_STREAM = 0x01, CCM_WITH_4_BYTE_TAG = 0x09 };

/* BTHome's UUID, and "version 2, encrypted, sent at regular times". */
static const uint8_t service[] = {0xD2, 0xFC, 0x41};

/* AES of one of CCM's blocks: its flags, the nonce, and a number. */
static bool ccm_block(const edge_radio_t *radio, uint8_t flags, uint32_t counter, uint8_t number,
                      uint8_t *block) {
    uint8_t *out = block;
    *out++ = flags;
    for (unsigned i = ADDRESS_BYTES; i-- > 0;) *out++ = radio->address[i];
    out = put32(put_bytes(out, service, sizeof service), counter);
    *out++ = 0;
    *out = number;
    return radio->encrypt(radio->key, block);
}

/* AES-CCM, for content that fits in one block. Writes the cipher, the counter and the tag. */
static bool seal(const edge_radio_t *radio, const uint8_t *content, uint32_t counter,
                 uint8_t *out) {
    uint8_t mac[BLOCK_BYTES], tag_stream[BLOCK_BYTES], stream[BLOCK_BYTES];
    if (!ccm_block(radio, CCM_WITH_4_BYTE_TAG, counter, CONTENT_BYTES, mac)) return false;
    for (unsigned i = 0; i < CONTENT_BYTES; i++) mac[i] ^= content[i];
    if (!radio->encrypt(radio->key, mac)) return false;
    if (!ccm_block(radio, CCM_KEY_STREAM, counter, 0, tag_stream)) return false;
    if (!ccm_block(radio, CCM_KEY_STREAM, counter, 1, stream)) return false;
    for (unsigned i = 0; i < CONTENT_BYTES; i++) *out++ = content[i] ^ stream[i];
    out = put32(out, counter);
    for (unsigned i = 0; i < TAG_BYTES; i++) *out++ = mac[i] ^ tag_stream[i];
    return true;
}

bool edge_bthome_write(const edge_radio_t *radio, const bulletin_t *news, uint32_t counter,
                       uint8_t *out) {
    enum { SEALED_BYTES = CONTENT_BYTES + COUNTER_BYTES + TAG_BYTES };
    static const uint8_t before_service[] = {2, AD_FLAGS, GENERAL_AND_LE_ONLY,
                                             1 + sizeof service + SEALED_BYTES, AD_SERVICE_DATA};
    /* Ids must not fall. */
    const uint8_t content[CONTENT_BYTES / 2][2] = {
        {BATTERY, news->battery_percent}, {COUNT, news->warnings},
        {GENERIC, news->warning},         {GENERIC, news->suspect},
        {BATTERY_LOW, news->battery_low}, {PROBLEM, news->no_signal},
        {RUNNING, news->watching}};
    out = put_bytes(out, before_service, sizeof before_service);
    return seal(radio, (const uint8_t *)content, counter, put_bytes(out, service, sizeof service));
}
