#pragma once
#include <stdint.h>

int bt_encrypt_be(const uint8_t key[16], const uint8_t plain[16], uint8_t encrypted[16]);
