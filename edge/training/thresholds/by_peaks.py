"""Thresholds for changed trees, at which false alarms are no more frequent than before."""

from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.model.format import ModelData
from edge.model.levels import highest_threshold, thresholds_at, with_thresholds

_APART_FRAMES, _FEWEST_PEAKS = 180, 5


def peaks_of(evidence: Array) -> list[int]:
    """The highest evidence of each event, where events are at least 90 s apart."""
    from scipy.signal import find_peaks

    padded = np.pad(evidence, 1, constant_values=evidence.min(initial=0))
    found: list[int] = padded[find_peaks(padded, distance=_APART_FRAMES)[0]].tolist()
    return found


def _matched(threshold: int, before: Array, after: Array, may_fall: bool) -> int:
    """Moves a threshold as far as the highest false peaks have moved, and further if more of them
    would pass it than before. Both lists are highest first."""
    passed = int(np.count_nonzero(before > threshold))
    count = min(2 * passed + _FEWEST_PEAKS, len(before), len(after))
    moved = threshold + round(np.mean(after[:count] - before[:count])) if count else threshold
    if len(after) > passed:
        moved = max(moved, int(after[passed]))
    return moved if may_fall else max(moved, threshold)


def with_matched_thresholds(
    model: ModelData, before: Array, after: Array, may_fall: bool
) -> ModelData:
    """`before` and `after` are the false peaks of the old trees and of the new, highest first."""
    warning, suspect = (
        min(_matched(old, before, after, may_fall), max(highest_threshold(model), old))
        for old in thresholds_at(model)
    )
    if model.levels:
        return with_thresholds(model, warning, suspect)
    return replace(model, threshold=warning)
