/* What the wearable adds to the application: its radio, its log, and its recorder of events. */
#include "battery.h"
#include "carer.h"
#include "edge/model.h"
#include "radio.h"

enum { ADV_NONCONN_IND = 0x02, FROM_RANDOM_ADDRESS = 0x40, PDU_HEADER_BYTES = 2 };
enum { PAGE_BYTES = 4096, KEPT_FOR_A_MODEL = 8 * PAGE_BYTES };

/* From radio.ld. */
extern uint8_t diary_slots[], diary_slots_end[], counter_slots[], counter_slots_end[], clip_pages[];

static edge_radio_t radio;
static edge_pages_t regions[3];
static uint8_t *recorder_memory;
static uint32_t recorder_bytes;

/* Clips lie in the flash that the firmware leaves, and in the ends of the models' slots. */
static void find_pages(edge_slots_t models) {
    regions[0] = (edge_pages_t){
        clip_pages, (uint32_t)((uintptr_t)counter_slots - (uintptr_t)clip_pages) / PAGE_BYTES};
    for (unsigned slot = 0; slot < 2 && models.slot_bytes > KEPT_FOR_A_MODEL; slot++) {
        regions[1 + slot] =
            (edge_pages_t){models.start + slot * models.slot_bytes + KEPT_FOR_A_MODEL,
                           (models.slot_bytes - KEPT_FOR_A_MODEL) / PAGE_BYTES};
    }
}

void carer_add_to(edge_platform_t *platform, memory_t *memory) {
    radio = (edge_radio_t){.key = radio_key,
                           .encrypt = radio_encrypt,
                           .first_counter = radio_first_counter,
                           .end_counter = radio_end_counter};
    radio_address(radio.address);
    platform->radio = &radio;
    if (!platform->flash) {
        radio.counters = slots_between(counter_slots, counter_slots_end);
        platform->log = slots_between(diary_slots, diary_slots_end);
        platform->page_bytes = PAGE_BYTES;
        find_pages(memory->models);
    }

    /* Where a large model leaves no room, the recorder only counts the events that it misses. */
    const uint32_t spare = memory->arena_bytes - (uint32_t)EDGE_DEVICE_ROOM(EDGE_MODEL_MEMORY_BYTES,
                                                                            EDGE_MODEL_STATE_BYTES);
    recorder_bytes = EDGE_RECORDER_ROOM(EDGE_MODEL_RATE_HZ, EDGE_MODEL_STATE_BYTES);
    if (recorder_bytes > spare) recorder_bytes = spare / 8 * 8;
    memory->arena_bytes = (memory->arena_bytes - recorder_bytes) / 8 * 8;
    recorder_memory = memory->arena + memory->arena_bytes;
}

void carer_start(edge_device_t *device) {
    const size_t count = board_partition() ? 0 : sizeof regions / sizeof *regions;
    edge_device_record_events(device, count ? regions : NULL, count, recorder_memory,
                              recorder_bytes);
}

void carer_on_tick(edge_device_t *device) {
    uint8_t pdu[PDU_HEADER_BYTES + ADDRESS_BYTES + EDGE_ADVERTISEMENT_BYTES];
    uint8_t *data = pdu + PDU_HEADER_BYTES + ADDRESS_BYTES;
    if (!edge_device_advertise(device, battery.percent, battery.level >= BATTERY_LOW, data)) return;
    pdu[0] = ADV_NONCONN_IND | FROM_RANDOM_ADDRESS;
    pdu[1] = ADDRESS_BYTES + EDGE_ADVERTISEMENT_BYTES;
    radio_address(pdu + PDU_HEADER_BYTES);
    radio_advertise(pdu);
}
