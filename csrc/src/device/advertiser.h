/* When to tell the carer, and what. */
#ifndef EDGE_ADVERTISER_H
#define EDGE_ADVERTISER_H

#include "bthome.h"
#include "counter.h"
#include "watch.h"

typedef struct {
    condition_t sight;
    bool suspect, warning;
} report_t;

typedef struct {
    const edge_platform_t *platform;
    counter_t counter;
    uint32_t tick, next_send_tick, held_until_tick, owed_ticks, chance, sent_at_ms;
    condition_t blindness;
    report_t sent;
    bool was_warning, was_watching, is_lone_lapse;
    bool has_failed; /* for want of AES or of counters; the flash's failure is the journal's */
} advertiser_t;

/* For a platform with a radio. True if this build has never sent. */
bool edge_advertiser_start(advertiser_t *advertiser, const flash_t *flash, span_t slots);

/* Four times a second. `news` has the battery and the count of warnings. True if `out` is to go. */
bool edge_advertiser_tick(advertiser_t *advertiser, const watch_t *watch, bulletin_t news,
                          uint8_t *out);

#endif
