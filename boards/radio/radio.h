/* What a chip with a radio gives to this folder, and what `edge firmware` does. */
#ifndef RADIO_H
#define RADIO_H

#include "board.h"

enum { ADDRESS_BYTES = 6, BLOCK_BYTES = 16 };

/* The chip's own static address, low byte first. */
void radio_address(uint8_t address[ADDRESS_BYTES]);

/* AES-128 of one block, in place. False if it failed. */
bool radio_encrypt(const uint8_t key[BLOCK_BYTES], uint8_t block[BLOCK_BYTES]);

/* Sends a Bluetooth PDU, which must be in RAM, once on each of the three advertising channels. */
void radio_advertise(const uint8_t *pdu);

/* These are in the generated key.c. */
extern const uint8_t radio_key[BLOCK_BYTES];
extern const uint32_t radio_first_counter, radio_end_counter; /* the end is not to be used */

#endif
