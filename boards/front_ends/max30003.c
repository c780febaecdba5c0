/* Maxim's MAX30003, with two electrodes on ECGP and ECGN, at 250 Hz and a gain of 80. Names are
 * those of its data sheet, 19-8558. It needs a clock of 32,768 Hz on FCLK, and its INTB is the
 * ready pin. */
#include "edge/edge.h"
#include "front_end.h"
#include "front_end_settings.h"
#include "wait.h"

enum { STATUS = 0x01, EN_INT = 0x02, MNGR_INT = 0x04, MNGR_DYN = 0x05 };
enum { SW_RST = 0x08, SYNCH = 0x09, FIFO_RST = 0x0A, INFO = 0x0F };
enum { CNFG_GEN = 0x10, CNFG_CAL = 0x12, CNFG_EMUX = 0x14, CNFG_ECG = 0x15, ECG_FIFO_BURST = 0x20 };

enum { EINT = 1 << 23, EOVF = 1 << 22, DCLOFFINT = 1 << 20, PLLINT = 1 << 8, INTB_CMOS = 1 };
enum { INT_EFIT_SHIFT = 19, INT_CLR_SAMP = 1 << 2 };
enum { DYN_FAST_AUTOMATIC = 2 << 22, DYN_FAST_TH_AT_THE_RAIL = 0x3F << 16 };
enum { INFO_PATTERN = 5, INFO_PATTERN_SHIFT = 20 };
enum { GEN_FMSTR_32000 = 1 << 20, GEN_EN_ECG = 1 << 19 };
enum { GEN_EN_DCLOFF = 1 << 12, GEN_IMAG_10NA = 2 << 8 };
enum { GEN_EN_RBIAS = 1 << 4, GEN_RBIASV_100M = 1 << 2, GEN_RBIASP = 1 << 1, GEN_RBIASN = 1 << 0 };
enum { CAL_EN_VCAL = 1 << 22, CAL_VMODE_BIPOLAR = 1 << 21, CAL_VMAG_500UV = 1 << 20 };
enum { CAL_FCAL_1HZ = 4 << 12, CAL_FIFTY = 1 << 11 };
enum { EMUX_OPEN = 3 << 20, EMUX_P_VMID = 1 << 18, EMUX_P_VCALP = 2 << 18, EMUX_N_VMID = 1 << 16 };
enum { ECG_RATE_250 = 1 << 22, ECG_GAIN_80 = 2 << 16, ECG_DLPF_100HZ = 2 << 12 };

/* A word of the FIFO has a sample in bits 23 to 6, and a tag in bits 5 to 3. */
enum { TAG_VALID, TAG_FAST, TAG_LAST_VALID, TAG_LAST_FAST }; /* 6 is empty, and 7 an overflow */

enum { RATE_HZ = 250, PICOVOLTS_PER_COUNT = 95367 };
enum { SPI_HZ = 2000000 }; /* the chip takes more, but not through a breakout's level shifter */
enum { FIFO_SAMPLES = 32, BURST_SAMPLES = 25 }; /* which leaves 28 ms to come for a burst */

/* The data sheet gives no times for these. */
enum { POWER_ON_US = 10000, LOCK_STEP_US = 10000, MOST_LOCK_STEPS = 50 };

const front_end_facts_t front_end_facts = {
    .link_number = FRONT_END_LINK_NUMBER,
    .clock_hz = FRONT_END_CLOCK_HZ,
    .electrodes = FRONT_END_ELECTRODES,
    .held_samples = FIFO_SAMPLES,
    .first_sample_periods = 30, /* the delay of its filters */
    .takes_pull_ups = false,    /* the breakout's TXB0108 allows none under 50 kOhm */
};

static void begin(unsigned address, bool to_read) {
    board_pin(PIN_SELECT, false);
    board_spi_exchange((uint8_t)(address << 1 | to_read));
}

static uint32_t exchange_word(uint32_t sent) {
    uint32_t word = board_spi_exchange((uint8_t)(sent >> 16));
    word = word << 8 | board_spi_exchange((uint8_t)(sent >> 8));
    return word << 8 | board_spi_exchange((uint8_t)sent);
}

static uint32_t read_register(unsigned address) {
    begin(address, true);
    const uint32_t value = exchange_word(0);
    board_pin(PIN_SELECT, true);
    return value;
}

static void write_register(unsigned address, uint32_t value) {
    begin(address, false);
    exchange_word(value);
    board_pin(PIN_SELECT, true);
}

static void command(unsigned address) { write_register(address, 0); }

void front_end_init(void) {
    board_pin(PIN_SELECT, true);
    board_spi_configure(0, SPI_HZ);
    wait_us(POWER_ON_US);
}

/* A reset turns the channel off, and INFO is not valid as the first command after one. */
unsigned front_end_probe(void) {
    command(SW_RST);
    wait_us(100);
    read_register(STATUS);
    const uint32_t info = read_register(INFO);
    return info >> INFO_PATTERN_SHIFT == INFO_PATTERN ? info : 0;
}

/* PLLINT stays set until it has been read once with the lock there. */
static bool clock_locks(void) {
    for (unsigned step = 0; step < MOST_LOCK_STEPS; step++) {
        wait_us(LOCK_STEP_US);
        if (!(read_register(STATUS) & PLLINT)) return true;
    }
    return false;
}

/* The tests cut the electrodes off, and would set off the lead-off detection. */
static bool configure(front_end_input_t input) {
    static const uint32_t muxes[] = {
        [INPUT_ELECTRODES] = 0,
        [INPUT_SQUARE_WAVE] = EMUX_OPEN | EMUX_P_VCALP | EMUX_N_VMID,
        [INPUT_SHORTED] = EMUX_OPEN | EMUX_P_VMID | EMUX_N_VMID,
    };
    const uint32_t wave =
        CAL_EN_VCAL | CAL_VMODE_BIPOLAR | CAL_VMAG_500UV | CAL_FCAL_1HZ | CAL_FIFTY;
    const uint32_t bias = GEN_EN_RBIAS | GEN_RBIASV_100M | GEN_RBIASP | GEN_RBIASN;
    const uint32_t lead_off = input == INPUT_ELECTRODES ? GEN_EN_DCLOFF | GEN_IMAG_10NA : 0;
    const uint32_t general = GEN_FMSTR_32000 | GEN_EN_ECG | bias | lead_off;
    const uint32_t channel = ECG_RATE_250 | ECG_GAIN_80 | ECG_DLPF_100HZ;
    write_register(CNFG_GEN, general);
    write_register(CNFG_ECG, channel);
    if (input == INPUT_SQUARE_WAVE) write_register(CNFG_CAL, wave);
    write_register(CNFG_EMUX, muxes[input]);
    write_register(MNGR_INT, (BURST_SAMPLES - 1) << INT_EFIT_SHIFT | INT_CLR_SAMP);
    write_register(MNGR_DYN, DYN_FAST_AUTOMATIC | DYN_FAST_TH_AT_THE_RAIL);
    return read_register(CNFG_GEN) == general && read_register(CNFG_ECG) == channel;
}

front_end_status_t front_end_start(uint32_t rate_hz, uint32_t picovolts_per_count,
                                   front_end_input_t input) {
    const uint32_t tolerance = PICOVOLTS_PER_COUNT / 200;
    if (!front_end_probe()) return FRONT_END_ABSENT;
    if (rate_hz != RATE_HZ) return FRONT_END_OTHER_RATE;
    if (picovolts_per_count - (PICOVOLTS_PER_COUNT - tolerance) > 2 * tolerance) {
        return FRONT_END_OTHER_SCALE;
    }
    if (!configure(input)) return FRONT_END_ABSENT;
    if (!clock_locks()) return FRONT_END_NO_CLOCK;
    command(SYNCH);
    write_register(EN_INT, EINT | EOVF | INTB_CMOS);
    return FRONT_END_READY;
}

void front_end_stop(void) { command(SW_RST); }

static unsigned tag_of(uint32_t word) { return word >> 3 & 7; }

/* Reads to the last word, since INTB is a level and falls anew only after that. Returns how many
 * there were, or 0 if the burst did not end as it should. That is so after an overflow, and on a
 * bus that is stuck: high reads as an overflow, and low as valid zeros that never end. */
static unsigned read_burst(uint32_t words[FIFO_SAMPLES + 1]) {
    unsigned count = 0, tag = TAG_VALID;
    begin(ECG_FIFO_BURST, true);
    while (count <= FIFO_SAMPLES && tag <= TAG_FAST) {
        words[count] = exchange_word(0);
        tag = tag_of(words[count++]);
    }
    board_pin(PIN_SELECT, true);
    return tag == TAG_LAST_VALID || tag == TAG_LAST_FAST ? count : 0;
}

/* Fast recovery follows an input at the rail. Its samples keep their time, and have no value. */
static int32_t sample_of(uint32_t word, uint32_t status) {
    const bool recovering = tag_of(word) == TAG_FAST || tag_of(word) == TAG_LAST_FAST;
    if (status & PLLINT) return EDGE_SAMPLE_MISSING;
    if (recovering || (status & DCLOFFINT)) return EDGE_SAMPLE_LEAD_OFF;
    return (int32_t)(word >> 6 ^ 0x20000) - 0x20000;
}

bool front_end_read(void (*on_sample)(int32_t sample)) {
    uint32_t words[FIFO_SAMPLES + 1];
    const uint32_t status = read_register(STATUS);
    const unsigned count = read_burst(words);
    if (count == 0) command(FIFO_RST);
    for (unsigned i = 0; i < count; i++) on_sample(sample_of(words[i], status));
    return count > 0;
}
