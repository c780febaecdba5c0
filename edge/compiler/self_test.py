"""What a library's self-test must find, by the twin."""

from dataclasses import dataclass

from edge.compiler.generate import tabled_leaves
from edge.model.format import MOST_STEP, Kind, ModelData
from edge.model.row import columns
from edge.model.trees import Forest
from edge.reference.self_test import digest_frames, digest_thresholds

_NOISE_UV = 80
_FRAMES, _FRAMES_FOR_NETWORKS, _FRAMES_OF_EMG_WARNING = 168, 48, 8
_ROUNDS, _ROUNDS_FOR_BRANCHES = 3, 12


@dataclass(frozen=True)
class SelfTest:
    frames: int
    emg_frames: int
    size: int
    frames_digest: int
    rounds: int = 0
    """Of the search for thresholds; 0 if the model has no trees as code."""
    thresholds_digest: int = 0
    leaf_sum: int = 0


def plan_self_test(model: ModelData, embedded: bytes, compiled: Forest | None) -> SelfTest:
    """It is long enough to fill the longest window, but a network's inferences are too slow."""
    frames = _FRAMES_FOR_NETWORKS if model.classifier == Kind.NETWORK else _FRAMES
    size = max(min(round(_NOISE_UV / model.uv_per_count), 2 ** (model.adc_bits - 3)), 4)
    emg_frames = 0
    if model.format4 and model.format4.muscle.taps:
        emg_frames = model.format4.loud_frames[MOST_STEP] + _FRAMES_OF_EMG_WARNING
    digest, row = digest_frames(model, embedded, frames, emg_frames, size)
    if compiled is None:
        return SelfTest(frames, emg_frames, size, digest)
    rounds = _ROUNDS_FOR_BRANCHES if any(tree.children for tree in compiled.trees) else _ROUNDS
    leaf_sum = sum(leaf * (2 * leaf + 1) for leaf in tabled_leaves(compiled)) % 2**32
    row = row or [0] * len(columns(model))
    thresholds_digest = digest_thresholds(compiled, row, rounds)
    return SelfTest(frames, emg_frames, size, digest, rounds, thresholds_digest, leaf_sum)
