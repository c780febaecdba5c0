"""The weights that take a front end's samples to the rate and scale of a stage."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from edge.common.arrays import Array
from edge.model.format import SLOW_FRAME, Resampler, resampler_rows

MAINS_HZ = (50, 60)
PAST_MARGIN = 8
"""The core keeps this many samples from before a frame, beyond the taps of a row."""

# The slow signal's filter is a Kaiser window and nothing more. Its main lobe ends at 48.5 Hz, and
# all that lies above, hum and harmonics included, is down by 66 dB before the nulls are placed.
_SLOW_SECONDS, _SLOW_BETA = 0.0625, 9.0
_WIDE_PERIODS, _WIDE_BETA, _WIDE_CUTOFF = 16, 6.0, 0.45
_MOST_WEIGHT, _MOST_ROW_SIZE = 32767, 64800  # the core takes 65000, and rounding may add some


def _kaiser(place: Array, beta: float) -> Array:
    """`place` runs from -1 to 1 across the window."""
    inside = np.clip(1 - place**2, 0, None)
    return np.where(inside > 0, np.i0(beta * np.sqrt(inside)), 0)


def _with_nulls(weights: Array, rate_hz: int) -> Array:
    """The nearest weights that pass a constant whole, and nothing of either mains' harmonics."""
    hertz = {f for mains in MAINS_HZ for f in range(mains, rate_hz // 2 + 1, mains)}
    angles = 2 * np.pi / rate_hz * np.outer(sorted(hertz), np.arange(len(weights)))
    waves = np.vstack([np.ones(len(weights)), np.cos(angles), np.sin(angles)])
    wanted = np.zeros(len(waves))
    wanted[0] = 1
    correction: Array = np.linalg.lstsq(waves, wanted - waves @ weights, rcond=1e-9)[0]
    return weights + correction


def _table(
    rate_hz: int, outputs: int, taps: int, past: int, gain: float, row: Callable[[Array], Array]
) -> Resampler:
    """`row` gives the weights of the inputs that lie so many samples from an output."""
    starts, rows = [], []
    for index in range(resampler_rows(rate_hz, outputs)):
        index %= 2 * outputs if rate_hz % 2 else outputs
        frame_start = rate_hz // 2 if index >= outputs else 0
        ends_at = (index + 1) * rate_hz / (2 * outputs) - frame_start
        centre = past + ends_at - 2 - taps / 2
        start = 2 * round((centre - (taps - 1) / 2) / 2)  # even, for aligned loads
        starts.append(start)
        rows.append(gain * row(start + np.arange(taps) - centre))
    sizes = np.abs(rows)
    room = min(_MOST_WEIGHT / sizes.max(), _MOST_ROW_SIZE / sizes.sum(axis=1).max())
    shift = min(math.floor(math.log2(room)), 20)
    weights = np.rint(np.array(rows) * 2**shift).astype(int)
    return Resampler(taps, shift, tuple(starts), tuple(weights.ravel().tolist()))


def slow_taps(rate_hz: int) -> int:
    return 4 * math.ceil((_SLOW_SECONDS * rate_hz + 0.3) / 4)


def wide_taps(rate_hz: int, wide_rate_hz: int) -> int:
    return 4 * math.ceil(_WIDE_PERIODS * max(rate_hz / wide_rate_hz, 1) / 4)


@lru_cache(maxsize=32)
def slow_resampler(rate_hz: int, past: int, gain: float) -> Resampler:
    def row(distances: Array) -> Array:
        window = _kaiser(distances / (_SLOW_SECONDS * rate_hz / 2), _SLOW_BETA)
        return _with_nulls(window / window.sum(), rate_hz)

    return _table(rate_hz, SLOW_FRAME, slow_taps(rate_hz), past, gain, row)


@lru_cache(maxsize=32)
def wide_resampler(rate_hz: int, wide_rate_hz: int, past: int, gain: float) -> Resampler:
    """A windowed sinc. At the same rate it only scales."""
    if rate_hz == wide_rate_hz:
        return _table(rate_hz, wide_rate_hz // 2, 4, past, gain, lambda at: 1.0 * (at == 0))
    taps = wide_taps(rate_hz, wide_rate_hz)
    cutoff = _WIDE_CUTOFF * min(wide_rate_hz / rate_hz, 1)

    def row(distances: Array) -> Array:
        window = _kaiser(distances / (taps / 2), _WIDE_BETA)
        weights: Array = np.sinc(2 * cutoff * distances) * window
        return weights / float(weights.sum())

    return _table(rate_hz, wide_rate_hz // 2, taps, past, gain, row)
