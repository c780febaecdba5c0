/* Events on an nRF52840 that really sleeps. Time comes from the RTC, and pins wake it by the PORT
 * event. The crystal, the timer and the UART run only while a host is talking. */
#include "nrf_chip.h"
#include "nrf_registers.h"
#include "pins.h"

#define CLOCK_TASKS_LFCLKSTART REGISTER(0x40000008)
#define CLOCK_EVENTS_HFCLKSTARTED REGISTER(0x40000100)
#define CLOCK_EVENTS_LFCLKSTARTED REGISTER(0x40000104)
#define CLOCK_HFCLKSTAT REGISTER(0x4000040C)
#define CLOCK_LFCLKSRC REGISTER(0x40000518)
#define POWER_DCDCEN REGISTER(0x40000578)
#define RTC1_TASKS_START REGISTER(0x40011000)
#define RTC1_TASKS_STOP REGISTER(0x40011004)
#define RTC1_EVENTS_COMPARE0 REGISTER(0x40011140)
#define RTC1_INTENSET REGISTER(0x40011304)
#define RTC1_COUNTER REGISTER(0x40011504)
#define RTC1_CC0 REGISTER(0x40011540)
#define ERRATUM_246 REGISTER(0x4007AC84)

enum { RTC1_IRQ = 17, RTC_INTENSET_COMPARE0 = 1 << 16 };
enum { CLOCK_LFCLKSRC_RC, CLOCK_LFCLKSRC_XTAL, CLOCK_HFCLKSTAT_XTAL_RUNNING = 1 << 16 | 1 };
enum { RTC_HZ = 32768, RTC_MASK = 0xFFFFFF, RTC_SPARE_BITS = 8, WANDER_BITS = 11 };
enum { COUNTS_A_TICK = RTC_HZ / TICKS_A_SECOND, HOST_GONE_TICKS = 12 * TICKS_A_SECOND };

#define BIT(pin) ((pin) == NO_PIN ? 0u : 1u << ((pin)&31))

static volatile bool host_is_there, crystal_is_held;
static volatile uint32_t silent_ticks;

/* Each watched pin is sensed for the level that it does not have. */
static uint32_t watched_pins, low_pins;

static void sense(uint32_t pins) {
    static const uint8_t numbers[] = {READY_PIN, RX_PIN, BUTTON_PIN};
    low_pins = (low_pins & ~pins) | (~GPIO_IN & pins);
    for (unsigned i = 0; i < sizeof numbers; i++) {
        const uint32_t bit = BIT(numbers[i]);
        if (!(pins & bit)) continue;
        const uint32_t level = low_pins & bit ? GPIO_PIN_CNF_SENSE_HIGH : GPIO_PIN_CNF_SENSE_LOW;
        const uint32_t pull =
            bit == BIT(READY_PIN) ? nrf_front_end_pull() : GPIO_PIN_CNF_PULL_PULLUP;
        GPIO_PIN_CNF(numbers[i]) = pull | (watched_pins & bit ? level : 0);
    }
}

static uint32_t moved_pins(void) { return (~GPIO_IN ^ low_pins) & watched_pins; }

void nrf_hold_crystal(void) {
    crystal_is_held = true;
    CLOCK_EVENTS_HFCLKSTARTED = 0;
    if (CLOCK_HFCLKSTAT == CLOCK_HFCLKSTAT_XTAL_RUNNING) return;
    CLOCK_TASKS_HFCLKSTART = 1;
    while (!CLOCK_EVENTS_HFCLKSTARTED) continue;
}

void nrf_release_crystal(void) {
    crystal_is_held = false;
    if (host_is_there) return;
    CLOCK_TASKS_HFCLKSTOP = 1;
    if (host_is_there) CLOCK_TASKS_HFCLKSTART = 1; /* it came between the two lines above */
}

/* The packet that wakes the link is lost, and the host sends it again. */
static void wake_link(void) {
    host_is_there = true;
    silent_ticks = 0;
    watched_pins &= ~BIT(RX_PIN);
    CLOCK_TASKS_HFCLKSTART = 1;
    TIMER0_TASKS_START = 1;
    nrf_start_uart();
}

static void put_link_to_sleep(void) {
    host_is_there = false;
    UART0_TASKS_STOPRX = 1;
    UART0_TASKS_STOPTX = 1;
    UART0_ENABLE = 0;
    TIMER0_TASKS_SHUTDOWN = 1; /* erratum 78: STOP leaves it drawing current */
    if (!crystal_is_held) CLOCK_TASKS_HFCLKSTOP = 1;
    watched_pins |= BIT(RX_PIN);
    sense(BIT(RX_PIN));
}

static void on_uart(void) {
    silent_ticks = 0;
    nrf_on_uart();
}

/* Reading raises the pin. If it is low again at once, the next sample has come meanwhile. */
static void serve_front_end(void) {
    app_on_data_ready();
    if (~GPIO_IN & BIT(READY_PIN)) app_on_data_ready();
}

/* The pins share one signal, which gives a new event only after none of them has been holding it.
 */
static void on_port(void) {
    GPIOTE_EVENTS_PORT = 0;
    (void)GPIOTE_EVENTS_PORT;
    for (uint32_t moved = moved_pins(); moved; moved = moved_pins()) {
        const uint32_t fallen = moved & ~low_pins;
        if (fallen & BIT(RX_PIN)) wake_link();
        if (fallen & BIT(READY_PIN)) serve_front_end();
        if (fallen & BIT(BUTTON_PIN)) app_on_button();
        sense(moved);
    }
}

/* Each four ticks are longer or shorter by up to 31 ms apiece, by chance, and that adds up. The
 * radio sends on ticks, and on a fixed grid it could miss a scanner's windows for many minutes. */
static void set_next_tick(void) {
    static uint32_t ticks, chance;
    if (ticks++ % TICKS_A_SECOND == 0) chance = chance * 22695477 + 1;
    const uint32_t wander = chance >> (32 - WANDER_BITS);
    RTC1_CC0 = (RTC1_COUNTER + COUNTS_A_TICK - (1 << WANDER_BITS) / 2 + wander) & RTC_MASK;
}

static void on_rtc(void) {
    RTC1_EVENTS_COMPARE0 = 0;
    set_next_tick();
    if (host_is_there && ++silent_ticks >= HOST_GONE_TICKS) put_link_to_sleep();
    app_on_tick();
}

BOARD_VECTORS static const handler_t vectors[] = {
    [UART0_IRQ] = on_uart, [GPIOTE_IRQ] = on_port, [RTC1_IRQ] = on_rtc};

uint32_t board_time(void) { return RTC1_COUNTER << RTC_SPARE_BITS; }
uint32_t board_time_hz(void) { return RTC_HZ << RTC_SPARE_BITS; }

static void start_rtc(void) {
    CLOCK_LFCLKSRC = HAS_SLOW_CRYSTAL ? CLOCK_LFCLKSRC_XTAL : CLOCK_LFCLKSRC_RC;
    run_task(&CLOCK_TASKS_LFCLKSTART, &CLOCK_EVENTS_LFCLKSTARTED);
    RTC1_TASKS_STOP = 0; /* erratum 20: until this, its registers do not hold what is written */
    RTC1_INTENSET = RTC_INTENSET_COMPARE0;
    RTC1_TASKS_START = 1;
    set_next_tick();
}

void nrf_start_events(void) {
    ERRATUM_246 = 2; /* or DMA can leave 350 uA on in sleep */
    POWER_DCDCEN = HAS_DC_DC;
    start_rtc();

    /* Erratum 210: an input is connected first, and only then sensed. */
    if (BUTTON_PIN != NO_PIN) GPIO_PIN_CNF(BUTTON_PIN) = GPIO_PIN_CNF_PULL_PULLUP;
    watched_pins = BIT(READY_PIN) | BIT(RX_PIN) | BIT(BUTTON_PIN);
    sense(watched_pins);
    GPIOTE_INTENSET = GPIOTE_INTENSET_PORT;
    enable_interrupt(GPIOTE_IRQ, PRIORITY_SAMPLES);
    enable_interrupt(RTC1_IRQ, PRIORITY_SAMPLES);
}
