"""Twin of self_test.c."""

import struct
import zlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from edge.model.format import ModelData
from edge.model.frames import LEAD_OFF, MISSING, NO_SIGNAL
from edge.model.trees import Forest
from edge.reference.classify.trees import forest_scores
from edge.reference.pipeline import Twin

LOST_FRAME, FLAT_FRAME, LEAD_OFF_FRAME, FORCED_EVERY, EMG_HZ = 20, 24, 25, 8, 38


def _randoms() -> Iterator[int]:
    state = 1
    while True:
        state = (state * 1664525 + 1013904223) % 2**32
        yield state >> 16


def _fold(digest: int, *values: int) -> int:
    for value in values:
        digest = (digest ^ value % 2**32) * 0x9E3779B1 % 2**32
        digest ^= digest >> 15
    return digest


def _signal(model: ModelData, frames: int, emg_frames: int, size: int) -> Iterator[list[int]]:
    """A frame at a time."""
    noise, randoms = 0, _randoms()
    for frame in range(frames + emg_frames):
        samples = []
        for time in range(model.samples_in(frame), model.samples_in(frame + 1)):
            noise += next(randoms) - 32768 - noise >> 2
            value, phase = noise >> 7, EMG_HZ * (time + 1) % model.rate_hz
            is_high = time & 32 if frame < frames else 2 * phase < model.rate_hz
            if 3 * frame >= 2 * frames:
                value += 600 if is_high else -600
            sample = 0 if frame == FLAT_FRAME else value * size >> 8
            if frame == LOST_FRAME and time % 32 < 3:
                sample = MISSING
            if frame == LEAD_OFF_FRAME + 1 and time % 32 == 0:
                sample = LEAD_OFF
            samples.append(sample)
        yield samples


def _muscle_bytes(twin: Twin) -> bytes:
    """As muscle_t lies in memory. It stays zero at a rate that lacks the band."""
    muscle = twin.relative.muscle if twin.relative else None
    return struct.pack("<iHH", muscle.quiet_q4, muscle.age, muscle.tally) if muscle else bytes(8)


def digest_frames(
    model: ModelData, embedded: bytes, frames: int, emg_frames: int, size: int
) -> tuple[int, list[int]]:
    """And the last row. `embedded` is the model as the library holds it."""
    twin, digest = Twin(model), _fold(0, zlib.crc32(embedded[:-4]))
    row: list[int] = []
    for number, samples in enumerate(_signal(model, frames, emg_frames, size), 1):
        if number == LEAD_OFF_FRAME + 1:
            twin.lead_off()
        records, rows = twin.push(np.array(samples))
        digest = _fold(digest, zlib.crc32(records.tobytes()))
        if model.format4:
            digest = _fold(digest, zlib.crc32(_muscle_bytes(twin)))
        row = rows[0].tolist() if len(rows) else row
        if number % FORCED_EVERY == 0 and not records["flags"][0] & NO_SIGNAL:
            row, score = twin.infer(records[0])
            digest = _fold(digest, score, zlib.crc32(np.array(row, "<i2").tobytes()))
    return digest, row


def digest_thresholds(forest: Forest, row: list[int], rounds: int) -> int:
    thresholds = defaultdict(set)
    for feature, threshold in (split for tree in forest.trees for split in tree.splits):
        thresholds[feature].add(threshold)
    digest, randoms, row = 0, _randoms(), list(row)
    for _ in range(rounds):
        for feature in range(len(row)):
            # The score is constant up to each threshold, so these few rows give all of it.
            ends = sorted(thresholds[feature] | {32767})
            rows = np.tile(np.array(row, np.int16), (len(ends), 1))
            rows[:, feature] = ends
            scores = forest_scores(forest, rows).tolist() if len(ends) > 1 else [0]
            low = row[feature] = -32768
            score, steps = scores[0], 2
            while score != scores[-1]:
                high = 32767
                while high - low > 1:
                    middle = low + high >> 1
                    if scores[bisect_left(ends, middle)] == score:
                        low = middle
                    else:
                        high = middle
                low, score = high, scores[bisect_left(ends, high)]
                digest = _fold(digest, low, score)
                if next(randoms) * steps < 65536:
                    row[feature] = low
                steps += 1
    return digest
