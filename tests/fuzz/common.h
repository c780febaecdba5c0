/* What the libFuzzer targets share. Run them with tools/fuzz.py. */
#include <stdlib.h>
#include <string.h>

#include "instance.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A copy of exactly the right size, with its length field and checksum made right, so that the
 * fuzzer gets past them. An odd length is left as it is, to try the checks themselves. */
static inline uint8_t *sealed_copy(const uint8_t *data, size_t size) {
    uint8_t *copy = malloc(size ? size : 1);
    memcpy(copy, data, size);
    if (size >= 16 && size % 2 == 0) {
        uint32_t word = (uint32_t)size;
        memcpy(copy + 8, &word, 4);
        word = edge_crc32_slowly(copy, size - 4);
        memcpy(copy + size - 4, &word, 4);
    }
    return copy;
}

/* Noise that changes its size each frame, from flat to beyond the rails, with gaps in some. */
static inline void run_frames(edge_t *edge, unsigned frames, uint32_t random) {
    static const uint8_t bits[] = {12, 19, 7, 12, 16, 18, 12, 16, 25, 0, 18, 16};
    enum { LONGEST_FRAME = 1000 };
    int32_t samples[LONGEST_FRAME];
    const unsigned kinds = random % 4 ? 8 : sizeof bits; /* the last of them leave no signal */
    for (unsigned frame = 0; frame < frames; frame++) {
        const uint32_t range = 1u << bits[(frame + random % 2) % kinds];
        for (unsigned i = 0; i < edge->input.length; i++) {
            random = random * 1664525 + 1013904223;
            samples[i] = (int32_t)((random >> 6) % range) - (int32_t)(range / 2);
            if (frame % 3 == 2 && random >> 28 == 0) samples[i] = EDGE_SAMPLE_MISSING;
        }
        edge_push(edge, samples, edge->input.length);
        if (!edge_frame(edge)) abort();
    }
}
