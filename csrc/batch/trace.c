#include "batch.h"

/* Code that has run wild can fill the table, and then overwrites it. */
enum { MOST_TRIES = 64 };

void edge_batch_trace(void *emulator, uint64_t address, uint32_t size, edge_trace_t *trace) {
    const uint32_t jumped = address != trace->address + trace->size;
    const uint64_t block = (uint64_t)trace->address << 32 | trace->size << 1 | jumped;
    uint32_t at = (trace->address + jumped) % EDGE_TRACE_ROOM;
    for (unsigned tries = 0; tries < MOST_TRIES; tries++, at = (at + 1) % EDGE_TRACE_ROOM) {
        if (trace->seen[at] == block || trace->seen[at] == 0) break;
    }
    trace->count += trace->seen[at] != block;
    trace->seen[at] = block;
    trace->address = (uint32_t)address;
    trace->size = size;
    if (--trace->blocks_left == 0) trace->stop(emulator);
}

void edge_batch_meter(void *emulator, uint64_t address, uint32_t size, edge_meter_t *meter) {
    edge_block_t *block = &meter->decoded[address / 2 % EDGE_METER_ROOM];
    (void)emulator;
    if (block->address != address || block->size != size) {
        *block = (edge_block_t){.address = (uint32_t)address, .size = size};
        meter->decode(block);
    }
    if (block->stage >= 0) meter->stage = block->stage;
    meter->counts[0][meter->stage] += block->instructions;
    meter->counts[1][meter->stage] += block->cycles;
    if (address != meter->next_address) meter->counts[1][meter->stage] += meter->jump_cycles;
    meter->next_address = block->address + size;
}
