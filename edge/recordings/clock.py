"""Where samples are missing, by a packet counter, by time stamps, or by both.

Rows always stay in the order in which they were saved: it is the stamps that jitter, not the
samples.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from edge.common.arrays import Array, Floats
from edge.common.console import warn
from edge.recordings.recording import BLOCK_SAMPLES, MIN_RATE_HZ, check_size

Read = Callable[[int, int], Floats]

DAY_S = 86400
SPREADSHEET_DAYS = (25_569, 73_050)
"""The years 1970 to 2099, as a spreadsheet counts days."""
_UNITS_S = {"ms|milli": 1e-3, "us|[\u00b5\u03bc]s|micro": 1e-6, "ns|nano": 1e-9, "s\\b|sec": 1.0}
_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_JITTER_S = 2
"""A late or early stamp is taken to be made up for within this time."""


@dataclass(frozen=True)
class Clock:
    read: Read
    unit_s: float


@dataclass(frozen=True)
class Counter:
    read: Read
    step: float = 1
    repeats: int = 1
    """Rows with each value, since a packet may hold several samples."""
    values: int = 0
    """How many it goes through before it starts again; 0 if it never does."""

    def missing(self, start: int, stop: int) -> Array:
        """Before each of the rows."""
        counts = _filled(self.read(start, stop)) / self.step
        steps = np.rint(np.diff(counts, prepend=counts[:1]))
        if self.values:
            steps %= self.values
            # One garbled count would otherwise pass for the loss of a whole cycle.
            garbled = np.flatnonzero(steps[:-1] + steps[1:] == self.values + 2)
            steps[garbled] = steps[garbled + 1] = 1
        missing: Array = np.maximum(steps - 1, 0) * self.repeats
        return missing


def _filled(values: Floats) -> Floats:
    """A blank takes a value between its neighbours."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return np.nan_to_num(values)
    return np.interp(np.arange(len(values)), known, values[known])


def _commonest(values: Array) -> float:
    unique, counts = np.unique(values, return_counts=True)
    return float(unique[counts.argmax()])


def is_counter(values: Floats) -> bool:
    """Whole numbers that mostly stand still or rise by one fixed step, which no signal does."""
    steps = np.diff(values)
    if len(steps) < 2 or not np.array_equal(values, np.rint(values)) or not np.any(steps > 0):
        return False
    moves = steps[steps != 0]
    regular = np.mean(moves == _commonest(moves[moves > 0]))
    return bool(
        regular > 0.8 and len(moves) > (len(steps) / 40 if len(steps) > 99 else len(steps) * 0.9)
    )


def learn_counter(read: Read, length: int) -> Counter:
    """Its scheme, from its first values."""
    values = _filled(read(0, min(length, BLOCK_SAMPLES)))
    steps = np.diff(values)
    if not np.any(steps > 0):
        return Counter(read)
    step, changes = _commonest(steps[steps > 0]), np.flatnonzero(steps)
    repeats = round(_commonest(np.diff(changes))) if len(changes) > 2 else 1
    wraps, cycle = np.flatnonzero(steps < 0), 0
    if len(wraps) >= 3:  # a loss at a wrap, or a garbled count, makes that one an exception
        cycle = round(_commonest(-steps[wraps]) / step) + 1
    elif len(wraps):
        cycle = round(float(np.ptp(values)) / step) + 1
        whole = 2 ** np.ceil(np.log2(values.max() + 1)) / step
        cycle = (
            round(whole) if values.max() + step > 0.9 * whole * step and values.min() < 9 else cycle
        )
    return Counter(read, step, repeats, cycle)


def _steps(values: Floats, unit_s: float) -> Floats:
    """Across midnight, for times of day."""
    steps = np.diff(values)
    return np.where((unit_s == 1) & (np.abs(steps + DAY_S) < DAY_S / 2), steps + DAY_S, steps)


def _rounded(rate: float, tolerance: float) -> float:
    """The simplest rate that the times allow."""
    simple = (*_USUAL_RATES_HZ, *(round(rate, digits) for digits in range(5)))
    near = [r for r in simple if abs(r - rate) <= min(tolerance, 0.02) * rate]
    usual = [r for r in near if r in _USUAL_RATES_HZ]
    return float(min(usual, key=lambda r: abs(r - rate)) if usual else next(iter(near), rate))


def _period(values: Floats) -> tuple[float, float] | None:
    """Between rows, in the stamps' own unit; and its relative doubt. None if they stand still."""
    steps = _steps(values[~np.isnan(values)], 1)
    if not len(moves := np.flatnonzero(steps > 0)) or np.mean(steps < 0) > 0.45:
        return None
    if (
        len(moves) > 3
        and np.median(np.diff(moves)) > 50
        and np.ptp(steps[moves]) > steps[moves].min()
    ):
        # Whole seconds, with a gap. The seconds on both sides of it are part-filled.
        return float(np.median(steps[moves[1:]] / np.diff(moves))), 0.01
    if len(moves) > 2:  # where many rows share a stamp, the first and last stamps are part-filled
        steps = steps[moves[0] + 1 : moves[-1] + 1]
    usual = float(np.median(steps[steps > 0]))
    # Times that are stamped on arrival come in bursts, so only a long pause is left out as a gap.
    even = np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95 and not np.any(steps < 0)
    longest = float(np.quantile(np.abs(steps), 0.99, method="lower"))
    regular = steps[np.abs(steps) <= (1.6 * usual if even else 3 * longest + 3 * usual)]
    if (period := float(regular.mean())) <= 0:
        return None
    stretches = 1 + len(steps) - len(regular)
    doubt = float(np.ptp(regular)) * stretches / float(regular.sum()) + 1e-9
    return period, doubt if even else max(doubt, 0.01)


def _unit_by_size(first: float, period: float) -> float | None:
    """Of stamps that are dates: since 1970 in seconds or a part of one, or a spreadsheet's days."""
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and period < 2e-5:
        return DAY_S
    units = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < first * unit < 4e9)
    return next((unit for unit in units if period * unit < 100), None)


def learn_clock(path: Path, name: str, read: Read, length: int, rate_hz: float | None) -> Clock:
    """Its unit, from its column's name or its first values. `rate_hz` is one that is known."""
    values = read(0, min(length, BLOCK_SAMPLES))
    named = (s for pattern, s in _UNITS_S.items() if re.search(rf"(\b|_)({pattern})", name.lower()))
    if (unit_s := next(named, None)) or not (found := _period(values)):
        return Clock(read, unit_s or 1.0)
    period, units = found[0], {1.0: "", 1e-3: "milli", 1e-6: "micro", 1e-9: "nano"}
    if unit_s := _unit_by_size(float(np.nanmedian(values)), period):
        return Clock(read, unit_s)
    if rate_hz:
        return Clock(read, min(units, key=lambda unit: abs(np.log(period * unit * rate_hz))))
    unit_s = next((unit for unit in units if period * unit <= 1 / MIN_RATE_HZ), 1e-9)
    if unit_s != 1:
        warn(f"{path}: its times have no unit, and are taken for {units[unit_s]}seconds.")
    return Clock(read, unit_s)


def coarse_moves(clock: Clock, length: int) -> int:
    """How often its first stamps move, if they do so only by many seconds after many rows. Such
    stamps cannot show a gap. Otherwise 0."""
    steps_s = np.diff(clock.read(0, min(length, BLOCK_SAMPLES))) * clock.unit_s
    moves_s = steps_s[steps_s > 0]
    is_coarse = 0 < 100 * len(moves_s) < len(steps_s) and np.median(moves_s) > 2 * _JITTER_S
    return len(moves_s) if is_coarse else 0


def shown_rate(clock: Clock, length: int) -> float | None:
    """By its first values. None if they stand still."""
    found = _period(clock.read(0, min(length, BLOCK_SAMPLES)))
    return found and _rounded(1 / (found[0] * clock.unit_s), found[1])


def missing_by_time(times: Floats, unit_s: float, rate_hz: float, counted: Array) -> Array:
    """Beyond the `counted` ones. It is a gap where every stamp after it is later, for its place,
    than every stamp before it. That is never so for jitter, or for a burst."""
    elapsed = np.cumsum(np.r_[0, _steps(_filled(times), unit_s)]) * unit_s * rate_hz
    lateness, width = elapsed - np.cumsum(counted + 1), round(_JITTER_S * rate_hz) | 1
    after = minimum_filter1d(lateness, width, mode="nearest", origin=-(width // 2))
    before = maximum_filter1d(lateness, width, mode="nearest", origin=width // 2)
    gaps = (np.flatnonzero(after[1:] - before[:-1] > 0.55) + 1).tolist()
    missing, bounds = np.zeros(len(times)), [0, *gaps, len(times)]
    for earlier, at, later in zip(bounds, gaps, bounds[2:], strict=False):
        ahead, behind = (
            lateness[at : min(at + width, later)],
            lateness[max(at - width, earlier) : at],
        )
        if min(at, len(times) - at) > 16 or np.ptp(ahead) + np.ptp(behind) < 0.5:
            missing[at] = np.rint(ahead.min() - behind.min())
    return missing


@dataclass(frozen=True, eq=False)
class Gaps:
    rows: Array
    """The first row of each unbroken stretch, and then the number of rows."""
    starts: Array
    """The first sample of each."""

    @property
    def length(self) -> int:
        return int(self.starts[-1] + self.rows[-1] - self.rows[-2])

    def place_of(self, row: int) -> int:
        stretch = int(np.searchsorted(self.rows[:-1], row, "right")) - 1
        return int(self.starts[stretch] + row - self.rows[stretch])

    def reader(self, read_rows: Read) -> Read:
        """Reads by sample, with NaN for those that are missing."""

        def read(start: int, stop: int) -> Floats:
            places = np.arange(start, stop)
            stretch = np.searchsorted(self.starts, places, "right") - 1
            rows = self.rows[stretch] + places - self.starts[stretch]
            present, result = rows < self.rows[stretch + 1], np.full(stop - start, np.nan)
            if len(wanted := rows[present]):
                result[present] = read_rows(int(wanted[0]), int(wanted[-1]) + 1)
            return result

        return read


def unseen_by(counter: Counter | None, by_time: Array, rate_hz: float) -> Array:
    """Of the further samples that stamps show missing, those to believe. A counter is exact, but
    blind to the loss of whole cycles."""
    if counter is None:
        return by_time
    if not (cycle := counter.values * counter.repeats):
        return np.where(by_time > rate_hz / 2, by_time, 0)
    cycles = np.rint(by_time / cycle) * cycle
    # If the stamps disagree with the counter, the device itself was stopped for a while.
    return np.where((by_time > rate_hz) & (np.abs(by_time - cycles) > cycle / 4), by_time, cycles)


def _missing_before(
    start: int, stop: int, rate_hz: float, clock: Clock | None, counter: Counter | None
) -> Array:
    """For each row."""
    counted = counter.missing(start, stop) if counter else np.zeros(stop - start)
    if clock is None:
        return counted
    by_time = missing_by_time(clock.read(start, stop), clock.unit_s, rate_hz, counted)
    return np.asarray(counted + unseen_by(counter, by_time, rate_hz))


def _jumps_back(clock: Clock, start: int, stop: int) -> bool:
    """By more than jitter explains."""
    steps_s = _steps(_filled(clock.read(start, stop)), clock.unit_s) * clock.unit_s
    return bool(np.any(steps_s < -_JITTER_S))


def find_gaps(
    path: Path, count: int, rate_hz: float, clock: Clock | None, counter: Counter | None
) -> Gaps:
    rows, sizes, margin = [np.zeros(1, int)], [np.zeros(1)], round(_JITTER_S * rate_hz) + 2
    for at in range(0, count if clock or counter else 0, BLOCK_SAMPLES):
        start, stop = max(at - margin, 0), min(at + BLOCK_SAMPLES + margin, count)
        if clock and _jumps_back(clock, start, stop):
            warn(
                f"{path}: its time goes backwards by over {_JITTER_S} s. The samples stay in"
                " the file's order. If it holds several recordings, save each by itself."
            )
        missing = _missing_before(start, stop, rate_hz, clock, counter)
        missing = missing[at - start :][:BLOCK_SAMPLES]
        rows.append(at + np.flatnonzero(missing > 0))
        sizes.append(missing[missing > 0])
    first_rows, lost = np.concatenate(rows), np.cumsum(np.concatenate(sizes))
    check_size(path, 0, (count + lost[-1]) / rate_hz)
    if lost[-1]:
        warn(f"{path} skips {lost[-1]:.0f} samples; the gaps count as lost samples.")
    return Gaps(np.append(first_rows, count), first_rows + lost.astype(np.int64))
