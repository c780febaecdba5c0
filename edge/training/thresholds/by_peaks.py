"""Thresholds for changed trees, at which false alarms are no more frequent than before."""

from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.model.format import MOST_STEP, ModelData
from edge.model.levels import STEP_LOG_ODDS, highest_threshold, thresholds_at, with_thresholds

_APART_FRAMES, _FEWEST_PEAKS = 180, 5


def peaks_of(evidence: Array) -> list[int]:
    """The highest evidence of each event, where events are at least 90 s apart."""
    from scipy.signal import find_peaks

    padded = np.pad(evidence, 1, constant_values=evidence.min(initial=0))
    found: list[int] = padded[find_peaks(padded, distance=_APART_FRAMES)[0]].tolist()
    return found


def _matched(threshold: int, step: int, before: Array, after: Array, may_fall: bool) -> int:
    """Moves a threshold as far as the highest false peaks have moved. It goes further if more of
    them would pass than before, there or at a more lenient step of sensitivity: a count at one
    height alone is too much luck. Both lists are highest first."""
    count = 2 * int(np.count_nonzero(before > threshold)) + _FEWEST_PEAKS
    count = min(count, len(before), len(after))
    moved = threshold + round(np.mean(after[:count] - before[:count])) if count else threshold
    for lower_by in range(0, MOST_STEP * step + 1, step):
        if len(after) > (passed := int(np.count_nonzero(before > threshold - lower_by))):
            moved = max(moved, int(after[passed]) + lower_by)
    return max(moved, threshold - may_fall * MOST_STEP * step)


def with_matched_thresholds(
    model: ModelData, before: Array, after: Array, may_fall: bool
) -> ModelData:
    """`before` and `after` are the false peaks of the old trees and of the new, highest first."""
    step = max(round(STEP_LOG_ODDS * model.score_scale), 1)
    warning, suspect = (
        min(_matched(old, step, before, after, may_fall), max(highest_threshold(model), old))
        for old in thresholds_at(model)
    )
    if model.levels:
        return with_thresholds(model, warning, suspect)
    return replace(model, threshold=warning)
