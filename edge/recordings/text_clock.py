"""From a column of times or sample numbers to a rate, and to where samples are missing."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.errors import EdgeError
from edge.recordings.recording import MIN_RATE_HZ

_UNITS_S = {"ms|milli": 1e-3, "us|[\u00b5\u03bc]s|micro": 1e-6, "ns|nano": 1e-9, "s\\b|sec": 1.0}


@dataclass(frozen=True)
class Clock:
    rate_hz: float | None
    period: float
    """In the column's own unit."""
    least_gap: float
    wrap: float
    """Where the column starts again: 256 for a packet counter, a day for times of day; else 0."""

    def missing_before(self, steps: Floats, path: Path) -> Array:
        if self.wrap:
            steps = np.where(
                steps < -self.wrap / 2 * (self.wrap == 86400), steps + self.wrap, steps
            )
        if np.any(steps < -self.least_gap / 3):
            raise EdgeError(
                f"{path}: its time column goes backwards. Sort the rows, or split the file there."
            )
        missing = np.where(steps > self.least_gap, np.rint(steps / self.period) - 1, 0)
        return np.minimum(missing, 2.0**42).astype(np.int64)


def _rounded(rate: float, tolerance: float) -> float:
    """The simplest rate that the times allow."""
    return next(
        (r for d in range(5) if abs((r := round(rate, d)) - rate) <= min(tolerance, 0.02) * rate),
        rate,
    )


def read_clock(values: Floats, name: str, counts_samples: bool, path: Path) -> Clock:
    """`values` are the column's first ones."""
    steps = np.diff(values)
    forward = steps[steps >= 0]
    if not np.any(forward > 0):
        raise EdgeError(f"{path}: its time column does not advance. Remove it, and give --rate.")
    usual = float(np.median(forward[forward > 0]))
    unit_s = next(
        (s for p, s in _UNITS_S.items() if re.search(rf"(\b|_)({p})", name.lower())), None
    )
    if counts_samples or (unit_s is None and usual == 1 and np.mean(forward == 1) > 0.9):
        wrap = (
            float(np.nanmax(values)) + usual if np.any(steps < 0) and np.nanmin(values) <= 1 else 0
        )
        return Clock(None, usual, 1.5 * usual, wrap)

    # Times that are stamped on arrival come in bursts, so only a long pause is a sure gap.
    even = np.mean(np.abs(forward - usual) <= 0.51 * usual) > 0.95
    least_gap = (
        1.6 * usual if even else 3 * float(np.quantile(forward, 0.99, method="lower")) + 3 * usual
    )
    regular = forward[forward <= least_gap]
    period = float(regular.mean())
    if unit_s is None:
        unit_s = next((s for s in (1.0, 1e-3, 1e-6) if period * s <= 1 / MIN_RATE_HZ), 1e-9)
    stretches = 1 + len(forward) - len(regular)
    doubt = float(np.ptp(regular)) * stretches / float(regular.sum()) + 1e-9
    rate = _rounded(1 / (period * unit_s), doubt if even else max(doubt, 2e-3))
    return Clock(rate, 1 / (rate * unit_s), least_gap, 86400 if unit_s == 1 else 0)
