"""A summary of a signal of any length."""

import math
from dataclasses import dataclass

import numpy as np

from edge.recordings.recording import Signal


@dataclass(frozen=True)
class Statistics:
    missing_samples: int
    mean_uv: float
    std_uv: float


def describe(signal: Signal) -> Statistics:
    """Each block's mean and squares are merged into those so far (Chan, Golub and LeVeque)."""
    count, mean, squares = 0, 0.0, 0.0
    for block in signal.blocks():
        if len(values := block[~np.isnan(block)]):
            step, weight = float(values.mean()) - mean, len(values) / (count + len(values))
            squares += float(values.var()) * len(values) + step**2 * count * weight
            mean, count = mean + step * weight, count + len(values)
    if not count:
        return Statistics(signal.length, math.nan, math.nan)
    return Statistics(signal.length - count, mean, math.sqrt(squares / count))
