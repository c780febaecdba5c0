/* AES, and Bluetooth that prints what would go on the air: "air", the address, and the bytes. */
#include <assert.h>
#include <string.h>
#include <zephyr/bluetooth/bluetooth.h>
#include <zephyr/bluetooth/crypto.h>
#include <zephyr/crypto/crypto.h>

static uint8_t twice(uint8_t x) { return (uint8_t)(x << 1 ^ (x >> 7) * 0x1B); }

/* The S-box of FIPS 197: an affine map of the inverse, which the powers of 3 give. */
static uint8_t substitute(uint8_t x) {
    static uint8_t inverse[256];
    if (!inverse[1]) {
        uint8_t powers[255] = {1};
        for (int i = 1; i < 255; i++) powers[i] = powers[i - 1] ^ twice(powers[i - 1]);
        for (int i = 0; i < 255; i++) inverse[powers[i]] = powers[(255 - i) % 255];
    }
    const unsigned y = inverse[x], spread = y ^ y << 1 ^ y << 2 ^ y << 3 ^ y << 4;
    return (uint8_t)(spread ^ spread >> 8 ^ 0x63);
}

static void aes_128(const uint8_t *first_key, const uint8_t *plain, uint8_t *block) {
    uint8_t key[16], shifted[16], constant = 1;
    memcpy(key, first_key, 16);
    for (int i = 0; i < 16; i++) block[i] = plain[i] ^ key[i];
    for (int round = 1; round <= 10; round++, constant = twice(constant)) {
        key[0] ^= constant;
        for (int i = 0; i < 16; i++)
            key[i] ^= i < 4 ? substitute(key[12 + (i + 1) % 4]) : key[i - 4];
        for (int i = 0; i < 16; i++) shifted[i] = substitute(block[i * 5 % 16]);
        for (int i = 0; i < 16; i++) {
            const uint8_t *column = shifted + i / 4 * 4;
            const uint8_t all = column[0] ^ column[1] ^ column[2] ^ column[3];
            const uint8_t mixing = all ^ twice(shifted[i] ^ column[(i + 1) % 4]);
            block[i] = shifted[i] ^ (round < 10 ? mixing : 0) ^ key[i];
        }
    }
}

static const struct device aes_driver = {CONFIG_CRYPTO_MBEDTLS_SHIM_DRV_NAME};
static int sessions;

const struct device *device_get_binding(const char *name) {
    return strcmp(name, aes_driver.name) ? NULL : &aes_driver;
}

int cipher_begin_session(const struct device *driver, struct cipher_ctx *session,
                         enum cipher_algo algorithm, enum cipher_mode mode, enum cipher_op op) {
    if (driver != &aes_driver || session->keylen != 16) return -EINVAL;
    return ++sessions > 2 ? -ENOSPC : 0;
}

int cipher_block_op(struct cipher_ctx *session, struct cipher_pkt *data) {
    if (data->in_len != 16 || data->out_buf_max < 16) return -EINVAL;
    aes_128(session->key.bit_stream, data->in_buf, data->out_buf);
    return 0;
}

int cipher_free_session(const struct device *driver, struct cipher_ctx *session) {
    sessions--;
    return 0;
}

static bt_addr_le_t identity;
static bool is_enabled, is_advertising;

int bt_encrypt_be(const uint8_t key[16], const uint8_t plain[16], uint8_t encrypted[16]) {
    if (!is_enabled) return -EINVAL;
    aes_128(key, plain, encrypted);
    return 0;
}

/* Once Bluetooth is enabled, it has made its only identity itself. */
int bt_id_create(bt_addr_le_t *address, uint8_t *irk) {
    if (address->type != BT_ADDR_LE_RANDOM || address->a.val[5] < 0xC0) return -EINVAL;
    if (is_enabled) return -ENOMEM;
    identity = *address;
    return 0;
}

int bt_enable(void (*on_ready)(int error)) {
    is_enabled = true;
    return 0;
}

int bt_le_adv_start(const struct bt_le_adv_param *parameters, const struct bt_data *fields,
                    size_t field_count, const struct bt_data *response, size_t response_count) {
    /* Without this option the address would change, and with others it could take a connection. */
    assert(parameters->options == BT_LE_ADV_OPT_USE_IDENTITY && response_count == 0);
    if (!is_enabled) return -EAGAIN;
    if (is_advertising) return -EALREADY;
    is_advertising = true;
    printk("air ");
    for (int i = 5; i >= 0; i--) printk("%02X%c", identity.a.val[i], i ? ':' : ' ');
    for (const struct bt_data *field = fields; field < fields + field_count; field++) {
        printk("%02x%02x", field->data_len + 1, field->type);
        for (int i = 0; i < field->data_len; i++) printk("%02x", field->data[i]);
    }
    printk("\n");
    return 0;
}

int bt_le_adv_stop(void) {
    is_advertising = false;
    return 0;
}
