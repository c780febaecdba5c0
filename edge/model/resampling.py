"""The weights that take a front end's samples to the rate and scale of a stage."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from edge.common.arrays import Array
from edge.model.format import MUSCLE_LOOKS, MUSCLE_OUTPUTS, SLOW_FRAME, Resampler, resampler_rows

MAINS_HZ = (50, 60)
LEAST_MUSCLE_RATE_HZ = 120
"""Below this, hum folds into the band of muscle, and an ADC's own filter cuts it."""
PAST_MARGIN = 8
"""The core keeps this many samples from before a frame, beyond the taps of a row."""

# The slow signal's filter is a Kaiser window and nothing more. Its main lobe ends at 48.5 Hz, and
# all that lies above, hum and harmonics included, is down by 66 dB before the nulls are placed.
_SLOW_SECONDS, _SLOW_BETA = 0.0625, 9.0
_WIDE_PERIODS, _WIDE_BETA, _WIDE_CUTOFF = 16, 6.0, 0.45
# That of muscle is the same window, around a tone. Its main lobe is 28.3 to 48.7 Hz.
_MUSCLE_SECONDS, _MUSCLE_BETA, _MUSCLE_HZ, _MAINS_DRIFT = 0.24, 7.0, 38.5, 0.008
_MOST_WEIGHT, _MOST_ROW_SIZE = 32767, 64800  # the core takes 65000, and rounding may add some


def _kaiser(place: Array, beta: float) -> Array:
    """`place` runs from -1 to 1 across the window."""
    inside = np.clip(1 - place**2, 0, None)
    return np.where(inside > 0, np.i0(beta * np.sqrt(inside)), 0)


def _harmonics(rate_hz: int) -> list[float]:
    return sorted({f for mains in MAINS_HZ for f in range(mains, rate_hz // 2 + 1, mains)})


def _with_nulls(weights: Array, rate_hz: int, hertz: list[float], of_constant: int) -> Array:
    """The nearest weights that pass nothing at these frequencies, and so much of a constant."""
    angles = 2 * np.pi / rate_hz * np.outer(hertz, np.arange(len(weights)))
    waves = np.vstack([np.ones(len(weights)), np.cos(angles), np.sin(angles)])
    wanted = np.zeros(len(waves))
    wanted[0] = of_constant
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
    return _in_integers(starts, rows)


def _in_integers(starts: list[int], rows: list[Array]) -> Resampler:
    sizes = np.abs(rows)
    room = min(_MOST_WEIGHT / sizes.max(), _MOST_ROW_SIZE / sizes.sum(axis=1).max())
    shift = min(math.floor(math.log2(room)), 20)
    weights = np.rint(np.array(rows) * 2**shift).astype(int)
    return Resampler(len(rows[0]), shift, tuple(starts), tuple(weights.ravel().tolist()))


def slow_taps(rate_hz: int) -> int:
    return 4 * math.ceil((_SLOW_SECONDS * rate_hz + 0.3) / 4)


def wide_taps(rate_hz: int, wide_rate_hz: int) -> int:
    return 4 * math.ceil(_WIDE_PERIODS * max(rate_hz / wide_rate_hz, 1) / 4)


@lru_cache(maxsize=32)
def slow_resampler(rate_hz: int, past: int, gain: float) -> Resampler:
    def row(distances: Array) -> Array:
        window = _kaiser(distances / (_SLOW_SECONDS * rate_hz / 2), _SLOW_BETA)
        return _with_nulls(window / window.sum(), rate_hz, _harmonics(rate_hz), 1)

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


@lru_cache(maxsize=32)
def muscle_resampler(rate_hz: int, past: int, gain: float) -> Resampler:
    """For each look, a row for the cosine part of the band and one for the sine."""
    if rate_hz < LEAST_MUSCLE_RATE_HZ:
        return Resampler()
    taps = 4 * math.floor(_MUSCLE_SECONDS * rate_hz / 4)
    time_s = (np.arange(taps) - (taps - 1) / 2) / rate_hz
    window = _kaiser(time_s / (_MUSCLE_SECONDS / 2), _MUSCLE_BETA)
    tone = 2 * gain * window / window.sum() * np.exp(2j * np.pi * _MUSCLE_HZ * time_s)
    drifted = [mains * (1 + side * _MAINS_DRIFT) for mains in MAINS_HZ for side in (-1, 1)]
    hum = [*drifted, *_harmonics(rate_hz)]
    parts = [_with_nulls(part, rate_hz, hum, 0) for part in (tone.real, tone.imag)]
    looks = [past + 2 * (look * rate_hz // (4 * MUSCLE_LOOKS)) for look in range(MUSCLE_LOOKS)]
    rows = range(resampler_rows(rate_hz, MUSCLE_OUTPUTS))
    starts = [looks[row // 2 % MUSCLE_LOOKS] for row in rows]
    return _in_integers(starts, [parts[row % 2] for row in rows])
