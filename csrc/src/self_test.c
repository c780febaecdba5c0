#include "self_test.h"

enum { LOST_FRAME = 20, FLAT_FRAME = 24, LEAD_OFF_FRAME = 25, FORCED_EVERY = 8, EMG_HZ = 38 };

static uint32_t next_random(uint32_t *random) {
    *random = *random * 1664525u + 1013904223u;
    return *random >> 16;
}

EDGE_NOINLINE static uint32_t fold(uint32_t digest, uint32_t value) {
    digest = (digest ^ value) * 0x9E3779B1u;
    return digest ^ digest >> 15;
}

EDGE_NOINLINE static uint32_t fold_bytes(uint32_t digest, const void *data, size_t bytes) {
    return fold(digest, edge_crc32_slowly(data, bytes));
}

/* Red noise with a short gap, a flat frame and an electrode that lifts. The last third of `frames`
 * adds a loud rhythm, and the frames after those a square wave in the band of the EMG detector. */
EDGE_SMALL uint32_t edge_digest_frames(edge_t *edge, unsigned frames, unsigned emg_frames,
                                       int32_t size) {
    const model_t *model = edge->model;
    uint32_t digest = fold_bytes(0, model, join_words(model->total_bytes) - 4), random = 1;
    int32_t noise = 0;
    for (unsigned frame = 0, time = 0, phase = 0; frame < frames + emg_frames; time++) {
        noise += ((int32_t)next_random(&random) - 32768 - noise) >> 2;
        phase += EMG_HZ;
        if (phase >= model->rate_hz) phase -= model->rate_hz;
        const bool is_high = frame < frames ? time & 32 : 2 * phase < model->rate_hz;
        int32_t value = noise >> 7;
        if (3 * frame >= 2 * frames) value += is_high ? 600 : -600;
        int32_t sample = frame == FLAT_FRAME ? 0 : (value * size) >> 8;
        if (frame == LOST_FRAME && time % 32 < 3) sample = EDGE_SAMPLE_MISSING;
        if (frame == LEAD_OFF_FRAME) edge_lead_off(edge);
        if (frame == LEAD_OFF_FRAME + 1 && time % 32 == 0) sample = EDGE_SAMPLE_LEAD_OFF;
        edge_push(edge, &sample, 1);
        const edge_frame_t *done = edge_frame(edge);
        if (!done) continue;
        digest = fold_bytes(digest, done, sizeof *done);
        /* A frame shows only whether the EMG detector fired, and not how near it came. */
        if (from_format4(model))
            digest = fold_bytes(digest, &edge->relative->muscle, sizeof(muscle_t));
        /* Whatever the gate does, the features and the classifier are run. */
        if (++frame % FORCED_EVERY == 0 && !(done->flags & EDGE_NO_SIGNAL)) {
            digest = fold(digest, (uint32_t)edge_infer(edge, done->flags));
            digest = fold_bytes(digest, edge->row, 2 * edge_row_length(model));
        }
    }
    return digest;
}

EDGE_NOINLINE static int32_t score_at(edge_t *edge, unsigned feature, int32_t value) {
    edge->row[feature] = (int16_t)value;
    return edge->score_trees(edge->row, NULL);
}

/* Each feature is then left at one of its steps, so that later ones meet other branches. */
EDGE_SMALL uint32_t edge_digest_thresholds(edge_t *edge, unsigned rounds) {
    const unsigned length = edge_row_length(edge->model);
    uint32_t digest = 0, random = 1;
    for (; rounds > 0; rounds--) {
        for (unsigned feature = 0; feature < length; feature++) {
            const int32_t last = score_at(edge, feature, INT16_MAX);
            int32_t low = INT16_MIN, score = score_at(edge, feature, low), kept = low;
            for (uint32_t steps = 2; score != last; steps++) {
                int32_t high = INT16_MAX;
                while (high - low > 1) {
                    const int32_t middle = (low + high) >> 1;
                    if (score_at(edge, feature, middle) == score) {
                        low = middle;
                    } else {
                        high = middle;
                    }
                }
                low = high;
                score = score_at(edge, feature, low);
                digest = fold(fold(digest, (uint32_t)low), (uint32_t)score);
                if (next_random(&random) * steps < 65536) kept = low;
            }
            edge->row[feature] = (int16_t)kept;
        }
    }
    return digest;
}
