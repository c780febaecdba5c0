"""Microvolts at a recording's rate to ADC counts at a model's, a block at a time."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.common.arrays import Counts, Floats, unmasked
from edge.common.errors import EdgeError
from edge.model.format import ModelData
from edge.model.frames import MISSING
from edge.recordings.rates import as_rate
from edge.recordings.recording import BLOCK_SAMPLES, MIN_RATE_HZ, Signal
from edge.recordings.stuck import still_stuck

_ZERO_CROSSINGS = 16


class Converter(NamedTuple):
    """What a model says of its ADC, for when there is no model at hand."""

    rate_hz: int
    uv_per_count: float
    adc_bits: int


@lru_cache(maxsize=8)
def _taps(up: int, down: int) -> Floats:
    from scipy.signal import firwin

    slower = max(up, down)
    taps: Floats = firwin(2 * _ZERO_CROSSINGS * slower + 1, 1 / slower, window=("kaiser", 8.0))
    # Each phase must pass a constant unchanged, or an electrode's offset turns into a tone.
    phases = np.arange(len(taps)) % up
    return taps / (np.bincount(phases, taps)[phases] * up)


def _up_and_down(from_hz: float, to_hz: float) -> tuple[int, int]:
    return Fraction(to_hz / from_hz).limit_denominator(5000).as_integer_ratio()


def _margin(up: int, down: int) -> int:
    """The input samples on each side that an output depends on."""
    return _ZERO_CROSSINGS * max(up, down) // up + 1


def resampled(signal: Signal, rate_hz: float) -> Signal:
    up, down = _up_and_down(signal.rate_hz, rate_hz)
    if up == down:
        return signal
    from scipy.signal import resample_poly

    margin = _margin(up, down)

    def read(start: int, stop: int) -> Floats:
        first = max((start * down // up - margin) // down, 0) * down
        values = signal.read(first, min(stop * down // up + margin, signal.length))
        if (gaps := np.isnan(values)).all():
            return np.full(stop - start, np.nan)
        if gaps.any():
            values = np.interp(np.arange(len(values)), np.flatnonzero(~gaps), values[~gaps])
        result: Floats = resample_poly(values, up, down, window=_taps(up, down), padtype="edge")
        if gaps.any():  # an output is missing if any input within its own period is
            edges = np.minimum(np.arange(len(result) + 1) * down // up, len(gaps) - 1)
            before = np.concatenate([[0], np.cumsum(gaps)])
            result[before[edges[1:] + 1] > before[edges[:-1]]] = np.nan
        return result[start - first * up // down :][: stop - start]

    return Signal(rate_hz, signal.length * up // down, read, signal.uv_per_value)


def scaled(microvolts: Floats, model: ModelData | Converter) -> Counts:
    rail = 2 ** (model.adc_bits - 1)
    counts = np.rint(microvolts / model.uv_per_count)
    np.clip(counts, -rail, rail - 1, out=counts)
    counts[np.isnan(counts)] = MISSING
    return counts.astype(np.int32)


def count_blocks(
    signal: Signal, model: ModelData | Converter, start: int = 0, stop: int | None = None
) -> Iterator[Counts]:
    """`start` and `stop` count samples at the model's rate. Past the end they are missing."""
    step = max(int(BLOCK_SAMPLES * min(model.rate_hz / signal.rate_hz, 1)), 1024)
    original, signal = signal, resampled(signal, model.rate_hz)
    if signal is not original and isinstance(model, ModelData) and model.levels:
        signal = still_stuck(original, signal)
    stop = signal.length if stop is None else stop
    for at in range(start, min(stop, signal.length), step):
        yield scaled(signal.read(at, min(at + step, stop, signal.length)), model)
    if (lacking := stop - max(signal.length, start)) > 0:
        yield np.full(lacking, MISSING, np.int32)


def checked_rate(rate_hz: float) -> float:
    rate = as_rate(rate_hz)
    if rate is None or rate < MIN_RATE_HZ:
        raise EdgeError(f"{rate_hz} Hz is too slow for EEG. Give at least {MIN_RATE_HZ}.")
    return rate


def _one_row(microvolts: ArrayLike) -> Floats:
    values = unmasked(microvolts)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise EdgeError("Give one row of samples, as numbers of microvolts.")
    return np.where(np.isfinite(values), values, np.nan).astype(float)


def microvolts_to_counts(
    microvolts: ArrayLike, rate_hz: float, model: ModelData | Converter
) -> Counts:
    signal = Signal.of(_one_row(microvolts), checked_rate(rate_hz))
    return np.concatenate([np.zeros(0, np.int32), *count_blocks(signal, model)])


class CountStream:
    """The counts that the whole signal would give, from a block of it at a time. The last few
    wait for the samples after them."""

    def __init__(self, rate_hz: float, model: ModelData) -> None:
        self.rate_hz, self._model = checked_rate(rate_hz), model
        self._up, self._down = _up_and_down(self.rate_hz, model.rate_hz)
        self._margin = _margin(self._up, self._down) if self._up != self._down else 0
        self._kept: Floats = np.zeros(0)
        self._length = self._given = 0

    def push(self, microvolts: ArrayLike) -> Counts:
        values = np.concatenate([self._kept, _one_row(microvolts)])
        first = self._length - len(self._kept)
        self._length = first + len(values)
        signal = Signal(self.rate_hz, self._length, lambda a, b: values[a - first : b - first])
        start = self._given
        self._given = max((self._length - self._margin) * self._up // self._down, start)
        blocks = list(count_blocks(signal, self._model, start, self._given))
        # The filter looks back by its margin and a period, and the search for repeats by 2 s.
        self._kept = values[-(2 * self._margin + 2 * self._down + round(3 * self.rate_hz)) :]
        return np.concatenate([np.zeros(0, np.int32), *blocks])
