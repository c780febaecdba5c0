/* When to send, and what. Packets go out on ticks. */
#include "carer.h"

#include "battery.h"
#include "bthome.h"
#include "counter.h"
#include "diary.h"
#include "link.h"

/* In ticks. The calm interval is 2 s on average, and drawn afresh each time, so that it keeps step
 * with no scanner. */
enum { SHORTEST_CALM_INTERVAL = 5, CALM_INTERVALS = 7, WARNING_INTERVAL = TICKS_A_SECOND };
enum { HELD_TICKS = 32 * TICKS_A_SECOND }; /* a warning is sent on every tick for so long */
enum { SETTLING_TICKS = 10 * TICKS_A_SECOND, MOST_OWED_TICKS = 30 * TICKS_A_SECOND };

typedef struct {
    condition_t sight; /* starting, watching or no signal */
    bool suspect, warning;
} report_t;

static uint32_t first_tick, seen_tick, next_send_tick, held_until_tick, chance;
static uint32_t seconds, second_began, sent_at; /* the last two by board_time */
static condition_t seen;
static report_t sent;
static volatile bool pressed;

void carer_init(uint32_t ticks) {
    first_tick = ticks;
    sent_at = second_began = board_time();
    counter_init();
    diary_init(counter_is_unused());
}

/* A wearable that is blind on and off must not look calm in between. So time in which it does not
 * watch is owed, and time in which it does pays that back. If it goes blind again before it has
 * paid, it is reported blind until it has. A start counts as that, since it may be one of many. */
static condition_t steady_sight(uint32_t tick) {
    static condition_t blindness;
    static uint32_t owed_ticks;
    static bool was_watching, is_lone_lapse;
    condition_t sight = live_sight();
    if (sight == CONDITION_WATCHING && tick < SETTLING_TICKS) sight = CONDITION_STARTING;
    if (sight != CONDITION_WATCHING) {
        if (was_watching) is_lone_lapse = owed_ticks == 0;
        if (owed_ticks < MOST_OWED_TICKS) owed_ticks++;
        blindness = sight;
    } else if (owed_ticks > 0) {
        owed_ticks--;
    }
    was_watching = sight == CONDITION_WATCHING;
    return owed_ticks > 0 && !is_lone_lapse ? blindness : sight;
}

static void send(report_t report) {
    const news_t news = {
        .battery_percent = (uint8_t)battery.percent,
        .warnings = diary_warnings(),
        .warning = report.warning,
        .suspect = report.suspect,
        .battery_low = battery.level >= BATTERY_LOW,
        .no_signal = report.sight == CONDITION_NO_SIGNAL,
        .watching = report.sight == CONDITION_WATCHING,
    };
    uint32_t counter;
    if (counter_take(&counter)) bthome_send(&news, counter);
    sent = report;
    sent_at = board_time();
}

static uint32_t calm_interval(void) {
    chance = chance * 1664525 + 1013904223;
    return SHORTEST_CALM_INTERVAL + (chance >> 16) % CALM_INTERVALS;
}

static void on_tick(uint32_t tick) {
    const bool held = tick < held_until_tick, warning = held || seen == CONDITION_WARNING;
    const report_t report = {steady_sight(tick), warning || seen == CONDITION_SUSPECT, warning};
    /* The return of the signal waits for its turn, or a flicker would drain the battery. */
    const bool is_news = report.warning != sent.warning || report.suspect != sent.suspect ||
                         (report.sight != sent.sight && sent.sight != CONDITION_NO_SIGNAL);
    if (!held && !is_news && tick < next_send_tick) return;
    /* Bluetooth wants 100 ms between two, and the last may have waited for an erase. */
    if (board_time() - sent_at < board_time_hz() / 10) return;
    send(report);
    next_send_tick = tick + (warning ? WARNING_INTERVAL : calm_interval());
}

/* Ticks may wander, so the log goes by the clock. */
static uint32_t seconds_since_start(void) {
    for (; board_time() - second_began >= board_time_hz(); seconds++) {
        second_began += board_time_hz();
    }
    return seconds;
}

void carer_work(uint32_t ticks, condition_t condition) {
    const uint32_t tick = ticks - first_tick;
    if (condition == seen && tick == seen_tick) return;
    if (condition == CONDITION_WARNING && seen != CONDITION_WARNING) {
        held_until_tick = tick + HELD_TICKS;
    }
    seen = condition;
    diary_follow(seconds_since_start(), condition);
    if (live_muscle_warns()) diary_on_muscle();
    if (pressed) {
        pressed = false;
        diary_on_press();
    }
    if (tick != seen_tick) on_tick(tick);
    seen_tick = tick;
}

void carer_on_button(void) { pressed = true; }
void carer_on_shutdown(void) { diary_on_shutdown(); }

uint8_t *carer_put_address(uint8_t *out) {
    radio_address(out);
    return out + ADDRESS_BYTES;
}

int carer_read_diary(uint32_t after, uint8_t **out) {
    *out = diary_read(after, *out);
    return 0;
}

int carer_set_clock(uint32_t unix_time) {
    return diary_set_clock(unix_time) ? 0 : LINK_FLASH_FAILED;
}
