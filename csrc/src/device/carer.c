/* When to tell the carer, and what. Each call of edge_device_advertise is a tick. */
#include "device.h"

/* In ticks. The calm interval is 2 s on average, and drawn afresh each time, so that it keeps step
 * with no scanner. */
enum { A_SECOND = 4, SHORTEST_CALM_INTERVAL = 5, CALM_INTERVALS = 7, WARNING_INTERVAL = A_SECOND };
enum { HELD_TICKS = 32 * A_SECOND }; /* a warning is sent on every tick for so long */
enum { SETTLING_TICKS = 10 * A_SECOND, MOST_OWED_TICKS = 30 * A_SECOND };

/* A wearable that is blind on and off must not look calm in between. So time in which it does not
 * watch is owed, and time in which it does pays that back. If it goes blind again before it has
 * paid, it is reported blind until it has. A start counts as that, since it may be one of many. */
static condition_t steady_sight(carer_t *carer, condition_t sight) {
    if (sight == CONDITION_WATCHING && carer->tick < SETTLING_TICKS) sight = CONDITION_STARTING;
    if (sight != CONDITION_WATCHING) {
        if (carer->was_watching) carer->is_lone_lapse = carer->owed_ticks == 0;
        if (carer->owed_ticks < MOST_OWED_TICKS) carer->owed_ticks++;
        carer->blindness = sight;
    } else if (carer->owed_ticks > 0) {
        carer->owed_ticks--;
    }
    carer->was_watching = sight == CONDITION_WATCHING;
    return carer->owed_ticks > 0 && !carer->is_lone_lapse ? carer->blindness : sight;
}

static uint32_t calm_interval(carer_t *carer) {
    carer->chance = carer->chance * 1664525 + 1013904223;
    return SHORTEST_CALM_INTERVAL + (carer->chance >> 16) % CALM_INTERVALS;
}

/* True if `sent` is to go out now. */
static bool is_due(edge_device_t *device) {
    carer_t *carer = &device->carer;
    const condition_t seen = device->watch.condition;
    const uint32_t tick = ++carer->tick;
    if (seen == CONDITION_WARNING && !carer->was_warning)
        carer->held_until_tick = tick + HELD_TICKS;
    carer->was_warning = seen == CONDITION_WARNING;
    const bool held = tick < carer->held_until_tick, warning = held || carer->was_warning;
    const report_t report = {steady_sight(carer, device->watch.sight),
                             warning || seen == CONDITION_SUSPECT, warning};
    /* The return of the signal waits for its turn, or a flicker would drain the battery. */
    const report_t sent = carer->sent;
    const bool is_news = report.warning != sent.warning || report.suspect != sent.suspect ||
                         (report.sight != sent.sight && sent.sight != CONDITION_NO_SIGNAL);
    if (!held && !is_news && tick < carer->next_send_tick) return false;
    /* Bluetooth wants 100 ms between two, and the last may have waited for an erase. */
    if (device->platform->now_ms() - carer->sent_at_ms < 105) return false;
    carer->sent = report;
    carer->next_send_tick = tick + (warning ? WARNING_INTERVAL : calm_interval(carer));
    return true;
}

bool edge_device_advertise(edge_device_t *device, unsigned battery_percent, bool battery_is_low,
                           uint8_t data[EDGE_ADVERTISEMENT_BYTES]) {
    if (!device->platform->radio || !is_due(device)) return false;
    const report_t report = device->carer.sent;
    const bulletin_t news = {
        .battery_percent = (uint8_t)smaller(battery_percent, 100),
        .warnings = device->log.warnings,
        .warning = report.warning,
        .suspect = report.suspect,
        .battery_low = battery_is_low,
        .no_signal = report.sight == CONDITION_NO_SIGNAL,
        .watching = report.sight == CONDITION_WATCHING,
    };
    uint32_t counter;
    const bool is_sealed = edge_counter_take(device, &counter) &&
                           edge_bthome_write(device->platform->radio, &news, counter, data);
    device->carer.sent_at_ms = device->platform->now_ms();
    return is_sealed;
}
