#pragma once
#include <zephyr/kernel.h>

enum { CAP_RAW_KEY = 2, CAP_SEPARATE_IO_BUFS = 16, CAP_SYNC_OPS = 32 };
enum cipher_algo { CRYPTO_CIPHER_ALGO_AES = 1 };
enum cipher_mode { CRYPTO_CIPHER_MODE_ECB = 1 };
enum cipher_op { CRYPTO_CIPHER_OP_ENCRYPT = 1 };

struct cipher_ctx {
    union {
        const uint8_t *bit_stream;
    } key;
    uint16_t keylen, flags;
};

struct cipher_pkt {
    uint8_t *in_buf;
    int in_len;
    uint8_t *out_buf;
    int out_buf_max;
};

int cipher_begin_session(const struct device *driver, struct cipher_ctx *session,
                         enum cipher_algo algorithm, enum cipher_mode mode, enum cipher_op op);
int cipher_block_op(struct cipher_ctx *session, struct cipher_pkt *data);
int cipher_free_session(const struct device *driver, struct cipher_ctx *session);
