/* Texas Instruments' ADS1299 (or -4, or -6), with the electrodes on IN1P and IN1N. Names and times
 * are those of its data sheet, SBAS499.
 *
 * Its own oscillator gives 250 or 500 Hz, and a clock of 2,097,152 Hz on CLK gives 256 or 512. It
 * has two electrodes and bias resistors, or three with a driven one; docs/boards.md has both. */
#include "edge/edge.h"
#include "front_end.h"
#include "front_end_settings.h"
#include "wait.h"

enum {
    RESET = 0x06,
    START = 0x08,
    STOP = 0x0A,
    RDATAC = 0x10,
    SDATAC = 0x11,
    RREG = 0x20,
    WREG = 0x40
};
enum { ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET };
enum { BIAS_SENSP = 0x0D, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, CONFIG4 = 0x17 };

enum { ID_FIXED = 0x1C, ID_NU_CH = 0x03 };
enum { CONFIG1_RESERVED = 0x90, CONFIG1_DR_250 = 6, CONFIG1_DR_500 = 5 };
enum { CONFIG2_RESERVED = 0xC0, CONFIG2_INT_CAL = 0x10 };
enum {
    CONFIG3_RESERVED = 0x60,
    CONFIG3_PD_REFBUF = 0x80,
    CONFIG3_BIASREF_INT = 0x08,
    CONFIG3_PD_BIAS = 0x04
};
enum {
    CONFIG3_RUNNING = CONFIG3_RESERVED | CONFIG3_PD_REFBUF | CONFIG3_BIASREF_INT | CONFIG3_PD_BIAS,
    CONFIG3_BIAS_STAT = 0x01
};
enum {
    CHSET_PD = 0x80,
    CHSET_GAIN_SHIFT = 4,
    CHSET_MUX_NORMAL = 0,
    CHSET_MUX_SHORTED = 1,
    CHSET_MUX_TEST = 5
};
enum { LOFF_DC_6NA = 0, CONFIG4_PD_LOFF_COMP = 0x02, CHANNEL_1 = 0x01 };
enum { STATUS_SYNC = 0xC, STATUS_LOFF_STATP1 = 1 << 12, STATUS_LOFF_STATN1 = 1 << 4 };

enum {
    POWER_ON_US = 180000, /* 2^18 clocks, at the slowest clock */
    VCAP1_US = 750000,    /* until it passes 1.1 V, which with 100 uF can take half a second */
    REFERENCE_US = 150000,
    RESET_US = 20 /* 18 clocks */
};

const front_end_facts_t front_end_facts = {
    .link_number = FRONT_END_LINK_NUMBER,
    .clock_hz = FRONT_END_CLOCK_HZ,
    .electrodes = FRONT_END_ELECTRODES,
    .held_samples = 1,
    .first_sample_periods = 5, /* its filter takes four to settle */
    .takes_pull_ups = true,
};

/* True while the chip is known to have had power for longer than VCAP1_US. */
static bool charged;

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

void front_end_init(void) {
    charged = false;
    board_pin(PIN_SELECT, true);
    wait_us(POWER_ON_US);
}

unsigned front_end_probe(void) {
    command(SDATAC); /* it wakes up streaming, and then ignores register commands */
    const unsigned id = read_register(ID);
    const bool sound = (id & ID_FIXED) == ID_FIXED && (id & ID_NU_CH) != ID_NU_CH;
    charged = charged && sound;
    return sound ? id : 0;
}

/* The bias amplifier holds the inputs at mid-supply. With two electrodes it does so through
 * resistors, which also carry the lead-off current away, so the comparators could never trip. */
static void set_up_electrodes(void) {
    if (FRONT_END_ELECTRODES == 2) return;
    write_register(BIAS_SENSP, CHANNEL_1);
    write_register(BIAS_SENSN, CHANNEL_1);
    write_register(LOFF, LOFF_DC_6NA);
    write_register(LOFF_SENSP, CHANNEL_1);
    write_register(LOFF_SENSN, CHANNEL_1);
    write_register(CONFIG4, CONFIG4_PD_LOFF_COMP);
}

static unsigned rate_code(uint32_t rate_hz) {
    if (rate_hz * 8192 == FRONT_END_CLOCK_HZ) return CONFIG1_DR_250;
    return rate_hz * 4096 == FRONT_END_CLOCK_HZ ? CONFIG1_DR_500 : 0;
}

front_end_status_t front_end_start(uint32_t rate_hz, uint32_t picovolts_per_count,
                                   front_end_input_t input) {
    static const uint8_t muxes[] = {CHSET_MUX_NORMAL, CHSET_MUX_TEST, CHSET_MUX_SHORTED};
    const unsigned id = front_end_probe(), rate = rate_code(rate_hz);
    const int gain = gain_code(picovolts_per_count);
    if (!id) return FRONT_END_ABSENT;
    if (!rate) return FRONT_END_OTHER_RATE;
    if (gain < 0) return FRONT_END_OTHER_SCALE;
    if (!charged) wait_us(VCAP1_US);
    charged = false; /* if it falls silent from here on, it may have lost power */
    command(RESET);
    wait_us(RESET_US);
    command(SDATAC);

    const unsigned config1 = CONFIG1_RESERVED | rate;
    const unsigned ch1set = (unsigned)gain << CHSET_GAIN_SHIFT | muxes[input];
    write_register(CONFIG3, CONFIG3_RUNNING);
    write_register(CONFIG1, config1);
    write_register(CH1SET, ch1set);
    for (unsigned other = 1; other < 4 + 2 * (id & ID_NU_CH); other++) {
        write_register(CH1SET + other, CHSET_PD | CHSET_MUX_SHORTED);
    }
    if (input == INPUT_SQUARE_WAVE) write_register(CONFIG2, CONFIG2_RESERVED | CONFIG2_INT_CAL);
    if (input == INPUT_ELECTRODES) set_up_electrodes();
    if (read_register(CONFIG1) != config1 || read_register(CH1SET) != ch1set)
        return FRONT_END_ABSENT;
    wait_us(REFERENCE_US);
    command(START);
    command(RDATAC);
    return FRONT_END_READY;
}

/* A chip that still has our settings has not lost power since it was started. */
void front_end_stop(void) {
    command(SDATAC);
    command(STOP);
    charged = (read_register(CONFIG3) & ~CONFIG3_BIAS_STAT) == CONFIG3_RUNNING;
}

/* A frame opens with 1100, the lead-off bits of the P and then the N inputs, and four GPIO bits.
 * Channel 1 follows, high byte first; the other channels are left unread. */
bool front_end_read(void (*on_sample)(int32_t sample)) {
    uint32_t words[2] = {0, 0};
    board_pin(PIN_SELECT, false);
    for (unsigned i = 0; i < 6; i++) words[i >= 3] = words[i >= 3] << 8 | board_spi_exchange(0);
    wait_us(2);
    board_pin(PIN_SELECT, true);
    int32_t sample = (int32_t)(words[1] ^ 0x800000) - 0x800000;
    if (words[0] & (STATUS_LOFF_STATP1 | STATUS_LOFF_STATN1)) sample = EDGE_SAMPLE_LEAD_OFF;
    if (words[0] >> 20 != STATUS_SYNC) sample = EDGE_SAMPLE_MISSING;
    on_sample(sample);
    return true;
}
