/* What the Python tools need done in C, for speed. Not part of the library that users get. */
#ifndef EDGE_BATCH_H
#define EDGE_BATCH_H

#include "edge/edge.h"

/* Pushes all the samples and returns the number of frames. For each open frame, the classifier's
 * row is appended to `rows` and the history to `windows`, unless they are NULL. */
size_t edge_batch_run(edge_t *edge, const int32_t *samples, size_t count, edge_frame_t *frames,
                      int16_t *rows, int16_t *windows);

/* Runs a new alarm stage over frames' flags and scores. It writes the flags back with its own, and
 * to `evidence` what it held against the threshold. */
void edge_batch_alarm(const void *model, uint8_t *flags, const int32_t *scores, int32_t *evidence,
                      size_t count);

/* How many pointers edge_info_t.memory_bytes has room for. The rest is the same everywhere. */
size_t edge_batch_pointers(const void *model);

/* The part of an instance that every model has. */
size_t edge_batch_head_bytes(size_t pointer_bytes);

/* The blocks of machine code that an emulator has run. A block ends at a branch. */
enum { EDGE_TRACE_ROOM = 1048576 };
typedef struct {
    int (*stop)(void *emulator); /* is called once blocks_left runs out */
    uint64_t blocks_left;
    uint32_t address, size; /* of the block that is running, which is not yet in `seen` */
    uint32_t count;
    /* 0, or a block's address << 32 | its size << 1 | whether it left by a jump */
    uint64_t seen[EDGE_TRACE_ROOM];
} edge_trace_t;

/* For Unicorn to call at the start of each block. */
void edge_batch_trace(void *emulator, uint64_t address, uint32_t size, edge_trace_t *trace);

/* Adds up what the blocks cost, by stage. */
enum { EDGE_METER_ROOM = 262144, EDGE_METER_STAGES = 128 };
typedef struct {
    uint32_t address, size, instructions, cycles;
    int32_t stage; /* or -1 for a helper, whose time goes to the stage before it */
} edge_block_t;

typedef struct {
    void (*decode)(edge_block_t *block); /* fills in all but its address and size */
    uint32_t jump_cycles, next_address;
    int32_t stage;
    int64_t counts[2][EDGE_METER_STAGES]; /* instructions, and cycles */
    edge_block_t decoded[EDGE_METER_ROOM];
} edge_meter_t;

/* For Unicorn too. */
void edge_batch_meter(void *emulator, uint64_t address, uint32_t size, edge_meter_t *meter);

#endif
