/* The counter of advertisements. A value that is used twice under one key gives both contents away.
 *
 * Each build has a range of values to itself, so erasing the chip for a new one repeats none.
 * Within it, blocks are written off in flash before they are used, so a restart repeats none. */
#include "device.h"

/* Each block is twice the one before, so a restart wastes about as many values as its run used. */
enum { FIRST_BLOCK = 8, LARGEST_BLOCK = 1024 };

static journal_t journal_of(const edge_device_t *device) {
    return (journal_t){device->platform, device->platform->radio->counters, device->counter.owner};
}

/* Records belong to the key, not to the model, so that they outlast other firmware. The block that
 * names the key begins as none of CCM's do. */
bool edge_counter_start(edge_device_t *device) {
    const edge_radio_t *radio = device->platform->radio;
    counter_t *counter = &device->counter;
    uint8_t name[16] = {0xFF};
    counter->ready = radio->encrypt(radio->key, name);
    counter->owner = get32(name);
    const record_t newest = edge_journal_newest(journal_of(device));
    const uint32_t used = newest.length ? get32(newest.data) : 0;
    counter->next = counter->reserved_until =
        used > radio->first_counter ? used : radio->first_counter;
    counter->block = FIRST_BLOCK;
    return counter->next == radio->first_counter;
}

static bool reserve_block(edge_device_t *device) {
    counter_t *counter = &device->counter;
    const uint32_t end = device->platform->radio->end_counter;
    if (counter->next >= end) return false;
    const uint32_t until = counter->next + smaller(counter->block, end - counter->next);
    counter->ready =
        edge_journal_append(journal_of(device), &until, sizeof until) ||
        edge_journal_append(journal_of(device), &until, sizeof until); /* past a word that failed */
    if (!counter->ready) return false;
    counter->reserved_until = until;
    if (counter->block < LARGEST_BLOCK) counter->block *= 2;
    return true;
}

bool edge_counter_take(edge_device_t *device, uint32_t *value) {
    counter_t *counter = &device->counter;
    if (!counter->ready) return false;
    if (counter->next == counter->reserved_until && !reserve_block(device)) return false;
    *value = counter->next++;
    return true;
}
