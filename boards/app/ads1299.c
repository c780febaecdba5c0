#include "ads1299.h"

#include "ads1299_clock.h"

enum {
    RESET = 0x06,
    START = 0x08,
    STOP = 0x0A,
    RDATAC = 0x10,
    SDATAC = 0x11,
    RREG = 0x20,
    WREG = 0x40
};
enum { ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET, LOFF_SENSP = 0x0F, LOFF_SENSN, CONFIG4 = 0x17 };

/* The inner count ends the wait even if an emulator's timer stands still. */
static void wait_us(uint32_t microseconds) {
    uint32_t start = board_cycles(), cycles = microseconds * (board_cpu_hz / 1000000);
    for (uint32_t polls = 0; board_cycles() - start < cycles && polls < cycles;) polls++;
}

/* The chip takes four of its clocks, 2 us, to decode each byte of a command. */
static uint8_t transact(uint8_t opcode, unsigned length, uint8_t value) {
    const uint8_t bytes[3] = {opcode, 0 /* one register */, value};
    uint8_t last = 0;
    board_pin(PIN_SELECT, false);
    for (unsigned i = 0; i < length; i++) {
        last = board_spi_exchange(bytes[i]);
        wait_us(3);
    }
    board_pin(PIN_SELECT, true);
    wait_us(3);
    return last;
}

static void command(uint8_t opcode) { transact(opcode, 1, 0); }

static uint8_t read_register(unsigned address) { return transact((uint8_t)(RREG | address), 3, 0); }

static void write_register(unsigned address, unsigned value) {
    transact((uint8_t)(WREG | address), 3, (uint8_t)value);
}

/* A count is 4.5 V / 2^23 / gain. Returns the gain's code, or -1 if none is within 0.5%. */
static int gain_code(uint32_t picovolts_per_count) {
    static const uint8_t gains[] = {1, 2, 4, 6, 8, 12, 24};
    for (int code = 0; code < 7 && picovolts_per_count < 1000000; code++) {
        if (picovolts_per_count * gains[code] - (536442 - 2682) <= 2 * 2682) return code;
    }
    return -1;
}

ads_status_t ads_start(uint32_t rate_hz, uint32_t picovolts_per_count) {
    wait_us(150000); /* 2^18 clocks must pass after power-up */
    command(RESET);
    wait_us(20);
    command(SDATAC); /* it wakes up streaming, and then ignores register commands */
    unsigned id = read_register(ID), channels = 4 + 2 * (id & 3);
    if ((id & 0x1C) != 0x1C || channels > 8) return ADS_ABSENT;
    int gain = gain_code(picovolts_per_count);
    unsigned rate = rate_hz * 8192 == ADS1299_CLOCK_HZ   ? 6
                    : rate_hz * 4096 == ADS1299_CLOCK_HZ ? 5
                                                         : 0;
    if (!rate) return ADS_OTHER_RATE;
    if (gain < 0) return ADS_OTHER_SCALE;

    write_register(CONFIG3, 0xE0); /* internal reference on; no bias drive, with two electrodes */
    write_register(CONFIG1, 0x90 | rate);
    write_register(LOFF, 0x00); /* 6 nA of direct current, with thresholds of 95% and 5% */
    write_register(CH1SET, (unsigned)gain << 4);
    for (unsigned other = 1; other < channels; other++)
        write_register(CH1SET + other, 0x81); /* off, shorted */
    write_register(LOFF_SENSP, 0x01);
    write_register(LOFF_SENSN, 0x01);
    write_register(CONFIG4, 0x02); /* lead-off comparators on */
    if (read_register(CONFIG1) != (0x90 | rate) || read_register(CH1SET) != gain << 4)
        return ADS_ABSENT;
    wait_us(150000); /* the reference settles */
    command(START);
    command(RDATAC);
    return ADS_READY;
}

void ads_stop(void) {
    command(SDATAC);
    command(STOP);
}

/* A frame opens with 1100, the lead-off bits of the P and then the N inputs, and four GPIO bits.
 * Channel 1 follows, high byte first; the other channels are left unread. */
ads_reading_t ads_read(int32_t *sample) {
    uint32_t words[2] = {0, 0};
    board_pin(PIN_SELECT, false);
    for (unsigned i = 0; i < 6; i++) words[i >= 3] = words[i >= 3] << 8 | board_spi_exchange(0);
    wait_us(2);
    board_pin(PIN_SELECT, true);
    *sample = (int32_t)(words[1] ^ 0x800000) - 0x800000;
    if (words[0] >> 20 != 0xC) return ADS_GARBLED;
    return words[0] & (1u << 12 | 1u << 4) ? ADS_LEAD_OFF : ADS_SAMPLE;
}
