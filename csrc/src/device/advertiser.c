#include "advertiser.h"

#include "bytes.h"

/* In ticks. The calm interval is 2 s on average, and drawn afresh each time, so that it keeps step
 * with no scanner. */
enum { A_SECOND = 4, SHORTEST_CALM_INTERVAL = 5, CALM_INTERVALS = 7, WARNING_INTERVAL = A_SECOND };
enum { HELD_TICKS = 32 * A_SECOND }; /* a warning is sent on every tick for so long */
enum { SETTLING_TICKS = 10 * A_SECOND, MOST_OWED_TICKS = 30 * A_SECOND };

/* Records belong to the key, not to the model, so that they outlast other firmware. The block that
 * names the key begins as none of CCM's do. */
bool edge_advertiser_start(advertiser_t *advertiser, const flash_t *flash, span_t slots) {
    const edge_radio_t *radio = flash->platform->radio;
    uint8_t name[16] = {0xFF};
    advertiser->platform = flash->platform;
    advertiser->sent_at_ms = flash->platform->now_ms();
    advertiser->has_failed = !radio->encrypt(radio->key, name);
    return !advertiser->has_failed &&
           edge_counter_start(&advertiser->counter, flash, slots, get32(name), radio);
}

/* A wearable that is blind on and off must not look calm in between. So time in which it does not
 * watch is owed, and time in which it does pays that back. If it goes blind again before it has
 * paid, it is reported blind until it has. A start counts as that, since it may be one of many. */
static condition_t steady_sight(advertiser_t *advertiser, condition_t sight) {
    if (sight == CONDITION_WATCHING && advertiser->tick < SETTLING_TICKS)
        sight = CONDITION_STARTING;
    if (sight != CONDITION_WATCHING) {
        if (advertiser->was_watching) advertiser->is_lone_lapse = advertiser->owed_ticks == 0;
        if (advertiser->owed_ticks < MOST_OWED_TICKS) advertiser->owed_ticks++;
        advertiser->blindness = sight;
    } else if (advertiser->owed_ticks > 0) {
        advertiser->owed_ticks--;
    }
    advertiser->was_watching = sight == CONDITION_WATCHING;
    return advertiser->owed_ticks > 0 && !advertiser->is_lone_lapse ? advertiser->blindness : sight;
}

static uint32_t calm_interval(advertiser_t *advertiser) {
    advertiser->chance = advertiser->chance * 1664525 + 1013904223;
    return SHORTEST_CALM_INTERVAL + (advertiser->chance >> 16) % CALM_INTERVALS;
}

/* True if `sent` is to go out now. */
static bool is_due(advertiser_t *advertiser, const watch_t *watch) {
    const condition_t seen = watch->condition;
    const uint32_t tick = ++advertiser->tick;
    if (seen == CONDITION_WARNING && !advertiser->was_warning)
        advertiser->held_until_tick = tick + HELD_TICKS;
    advertiser->was_warning = seen == CONDITION_WARNING;
    const bool held = tick < advertiser->held_until_tick, warning = held || advertiser->was_warning;
    const report_t report = {steady_sight(advertiser, watch->sight),
                             warning || seen == CONDITION_SUSPECT, warning};
    /* The return of the signal waits for its turn, or a flicker would drain the battery. */
    const report_t sent = advertiser->sent;
    const bool is_news = report.warning != sent.warning || report.suspect != sent.suspect ||
                         (report.sight != sent.sight && sent.sight != CONDITION_NO_SIGNAL);
    if (!held && !is_news && tick < advertiser->next_send_tick) return false;
    /* Bluetooth wants 100 ms between two, and the last may have waited for an erase. */
    if (advertiser->platform->now_ms() - advertiser->sent_at_ms < 105) return false;
    advertiser->sent = report;
    advertiser->next_send_tick = tick + (warning ? WARNING_INTERVAL : calm_interval(advertiser));
    return true;
}

bool edge_advertiser_tick(advertiser_t *advertiser, const watch_t *watch, bulletin_t news,
                          uint8_t *out) {
    if (!is_due(advertiser, watch)) return false;
    news.warning = advertiser->sent.warning;
    news.suspect = advertiser->sent.suspect;
    news.no_signal = advertiser->sent.sight == CONDITION_NO_SIGNAL;
    news.watching = advertiser->sent.sight == CONDITION_WATCHING;
    uint32_t counter;
    const bool has_counter = edge_counter_take(&advertiser->counter, &counter);
    const bool is_sealed =
        has_counter && edge_bthome_write(advertiser->platform->radio, &news, counter, out);
    const bool is_used_up = advertiser->counter.next == advertiser->counter.end;
    if (!is_sealed && (has_counter || is_used_up)) advertiser->has_failed = true;
    advertiser->sent_at_ms = advertiser->platform->now_ms();
    return is_sealed;
}
