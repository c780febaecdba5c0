/* radio.h on the nRF52840's RADIO and ECB, with no Bluetooth stack. Interrupts go on meanwhile. */
#include "nrf_chip.h"
#include "nrf_registers.h"
#include "radio.h"

#define FICR_DEVICEADDR(n) REGISTER(0x100000A4 + 4 * (n))
#define RADIO_TASKS_TXEN REGISTER(0x40001000)
#define RADIO_EVENTS_DISABLED REGISTER(0x40001110)
#define RADIO_SHORTS REGISTER(0x40001200)
#define RADIO_PACKETPTR REGISTER(0x40001504)
#define RADIO_FREQUENCY REGISTER(0x40001508)
#define RADIO_MODE REGISTER(0x40001510)
#define RADIO_PCNF0 REGISTER(0x40001514)
#define RADIO_PCNF1 REGISTER(0x40001518)
#define RADIO_BASE0 REGISTER(0x4000151C)
#define RADIO_PREFIX0 REGISTER(0x40001524)
#define RADIO_CRCCNF REGISTER(0x40001534)
#define RADIO_CRCPOLY REGISTER(0x40001538)
#define RADIO_CRCINIT REGISTER(0x4000153C)
#define RADIO_DATAWHITEIV REGISTER(0x40001554)
#define RADIO_MODECNF0 REGISTER(0x40001650)
#define ECB_TASKS_STARTECB REGISTER(0x4000E000)
#define ECB_EVENTS_ENDECB REGISTER(0x4000E100)
#define ECB_EVENTS_ERRORECB REGISTER(0x4000E104)
#define ECB_ECBDATAPTR REGISTER(0x4000E504)

enum { SHORTS_READY_START = 1 << 0, SHORTS_END_DISABLE = 1 << 1, MODE_BLE_1MBIT = 3 };
enum { PCNF0_LFLEN_8 = 8, PCNF0_S0LEN_1 = 1 << 8 };
enum { PCNF1_MAXLEN_37 = 37, PCNF1_BALEN_3 = 3 << 16, PCNF1_WHITEEN = 1 << 25 };
enum { CRCCNF_LEN_THREE = 3, CRCCNF_SKIPADDR = 1 << 8, MODECNF0_RU_FAST = 1 << 0 };

/* These are Bluetooth's, for advertising. */
#define ACCESS_ADDRESS 0x8E89BED6u
enum { CRC_POLYNOMIAL = 0x65B, CRC_START = 0x555555, STATIC_ADDRESS_BITS = 0xC0 };
static const struct { uint8_t number, mhz_above_2400; } channels[] = {{37, 2}, {38, 26}, {39, 80}};

static void copy(uint8_t *to, const void *from, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) to[i] = ((const uint8_t *)from)[i];
}

void radio_address(uint8_t address[ADDRESS_BYTES]) {
    const uint32_t words[] = {FICR_DEVICEADDR(0), FICR_DEVICEADDR(1)};
    copy(address, words, ADDRESS_BYTES);
    address[ADDRESS_BYTES - 1] |= STATIC_ADDRESS_BITS;
}

bool radio_encrypt(const uint8_t key[BLOCK_BYTES], uint8_t block[BLOCK_BYTES]) {
    static struct { uint8_t key[BLOCK_BYTES], clear[BLOCK_BYTES], cipher[BLOCK_BYTES]; } ecb;
    copy(ecb.key, key, BLOCK_BYTES);
    copy(ecb.clear, block, BLOCK_BYTES);
    ECB_ECBDATAPTR = (uintptr_t)&ecb;
    ECB_EVENTS_ENDECB = 0;
    ECB_EVENTS_ERRORECB = 0;
    finish_writes();
    ECB_TASKS_STARTECB = 1;
    while (!ECB_EVENTS_ENDECB && !ECB_EVENTS_ERRORECB) continue;
    finish_writes();
    copy(block, ecb.cipher, BLOCK_BYTES);
    return ECB_EVENTS_ENDECB;
}

void radio_advertise(const uint8_t *pdu) {
    nrf_hold_crystal();
    RADIO_MODE = MODE_BLE_1MBIT;
    RADIO_MODECNF0 |= MODECNF0_RU_FAST;
    RADIO_PCNF0 = PCNF0_LFLEN_8 | PCNF0_S0LEN_1;
    RADIO_PCNF1 = PCNF1_MAXLEN_37 | PCNF1_BALEN_3 | PCNF1_WHITEEN;
    RADIO_BASE0 = ACCESS_ADDRESS << 8;
    RADIO_PREFIX0 = ACCESS_ADDRESS >> 24;
    RADIO_CRCCNF = CRCCNF_LEN_THREE | CRCCNF_SKIPADDR;
    RADIO_CRCPOLY = CRC_POLYNOMIAL;
    RADIO_CRCINIT = CRC_START;
    RADIO_SHORTS = SHORTS_READY_START | SHORTS_END_DISABLE;
    RADIO_PACKETPTR = (uintptr_t)pdu;
    finish_writes();
    for (unsigned i = 0; i < sizeof channels / sizeof *channels; i++) {
        RADIO_FREQUENCY = channels[i].mhz_above_2400;
        RADIO_DATAWHITEIV = channels[i].number;
        run_task(&RADIO_TASKS_TXEN, &RADIO_EVENTS_DISABLED);
    }
    nrf_release_crystal();
}
