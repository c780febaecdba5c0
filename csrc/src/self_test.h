/* What edge_model_self_test works out, to compare with what the Python twin did. */
#ifndef EDGE_SELF_TEST_H
#define EDGE_SELF_TEST_H

#include "instance.h"

/* Runs a new instance on a made-up signal, whose noise reaches `size` counts: `frames` of EEG, and
 * then `emg_frames` of muscle. The digest covers the model's bytes, each frame, and rows with their
 * scores. */
uint32_t edge_digest_frames(edge_t *edge, unsigned frames, unsigned emg_frames, int32_t size);

/* For trees that are code, and so lie outside the model's bytes. It finds each place where the
 * score steps as one feature rises, so a threshold that is off by one changes the digest. */
uint32_t edge_digest_thresholds(edge_t *edge, unsigned rounds);

#endif
