"""A summary of a signal of any length."""

import math
from typing import Any

import numpy as np

from edge.recordings.recording import Signal


def describe(signal: Signal) -> dict[str, Any]:
    count, mean, squares = 0, 0.0, 0.0
    for block in signal.blocks():
        if len(values := block[~np.isnan(block)]):
            step, count = float(values.mean()) - mean, count + len(values)
            squares += float(values.var()) * len(values) + step**2 * len(values) * (
                1 - len(values) / count
            )
            mean += step * len(values) / count
    return {
        "rate_hz": signal.rate_hz,
        "samples": signal.length,
        "missing_samples": signal.length - count,
        "mean_uv": mean if count else math.nan,
        "std_uv": math.sqrt(squares / count) if count else math.nan,
    }
