"""Where samples are missing, by a packet counter, by time stamps, or by both.

Rows always stay in the order in which they were saved: it is the stamps that jitter, not the
samples.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from edge.common.arrays import Array, Floats
from edge.common.console import warn
from edge.recordings.recording import BLOCK_SAMPLES, Read, Signal, check_size
from edge.recordings.stamps import JITTER_S, Pace, filled, unbroken

_LONGEST_STALL_S = 10
"""Rows that are stamped on arrival may be held up for this long, and still not be lost."""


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
        counts = filled(self.read(start, stop)) / self.step
        steps = np.rint(np.diff(counts, prepend=counts[:1]))
        if self.values:
            steps %= self.values
            # One garbled count would otherwise pass for the loss of a whole cycle.
            garbled = np.flatnonzero(steps[:-1] + steps[1:] == self.values + 2)
            steps[garbled] = steps[garbled + 1] = 1
        missing: Array = np.maximum(steps - 1, 0) * self.repeats
        return missing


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
    fewest = len(steps) / 40 if len(steps) > 99 else len(steps) * 0.9
    return bool(regular > 0.8 and len(moves) > fewest)


def learn_counter(read: Read, length: int) -> Counter:
    """Its scheme, from its first values."""
    values = filled(read(0, min(length, BLOCK_SAMPLES)))
    steps = np.diff(values)
    if not np.any(steps > 0):
        return Counter(read)
    step, changes = _commonest(steps[steps > 0]), np.flatnonzero(steps)
    repeats = round(_commonest(np.diff(changes))) if len(changes) > 2 else 1
    wraps, cycle = np.flatnonzero(steps < 0), 0
    if len(wraps) >= 3:  # a loss at a wrap, or a garbled count, makes that one an exception
        cycle = round(_commonest(-steps[wraps]) / step) + 1
    elif len(wraps):
        whole = 2 ** np.ceil(np.log2(values.max() + 1)) / step
        is_whole = values.max() + step > 0.9 * whole * step and values.min() < 9
        cycle = round(whole) if is_whole else round(float(np.ptp(values)) / step) + 1
    return Counter(read, step, repeats, cycle)


def missing_by_time(
    stamps_s: Floats, rate_hz: float, counted: Array, wait_s: float = JITTER_S, pause_s: float = 0
) -> Array:
    """Beyond the `counted` ones. It is a gap where every stamp for `wait_s` after it is later, for
    its place, than every stamp just before it. A burst's rows are only as late as its last."""
    spans_s = (wait_s, max(JITTER_S, wait_s / 4), 2 * pause_s)
    width, near, burst = (round(min(s * rate_hz, BLOCK_SAMPLES)) | 1 for s in spans_s)
    lateness = (stamps_s - stamps_s[0]) * rate_hz - np.cumsum(counted + 1)
    lateness = minimum_filter1d(lateness, burst, mode="nearest", origin=-(burst // 2))
    after = minimum_filter1d(lateness, width, mode="nearest", origin=-(width // 2))
    before = maximum_filter1d(lateness, near, mode="nearest", origin=near // 2)
    rises = (after[1:] - before[:-1])[: len(lateness) - burst]  # the last burst may be cut short
    gaps = (np.flatnonzero(rises > 0.55 + burst // 6) + 1).tolist()
    missing, bounds = np.zeros(len(lateness)), [0, *gaps, len(lateness)]
    for earlier, at, later in zip(bounds, gaps, bounds[2:], strict=False):
        ahead = lateness[at : min(at + width, later)]
        behind = lateness[max(at - width, earlier) : at]
        if min(at, len(lateness) - at) > 16 or np.ptp(ahead) + np.ptp(behind) < 0.5:
            missing[at] = np.rint(ahead.min() - behind.min())
    return missing


@dataclass(frozen=True, eq=False)
class Gaps:
    rows: Array
    """The first row of each unbroken stretch, and then the number of rows."""
    starts: Array
    """The first sample of each."""

    @staticmethod
    def of(path: Path, missing: dict[int, int], count: int, rate_hz: float) -> "Gaps":
        """From the samples that are missing before some of `count` rows."""
        rows, lost = np.array([0, *missing]), np.cumsum([0.0, *missing.values()])
        check_size(path, 0, (count + lost[-1]) / rate_hz)
        return Gaps(np.append(rows, count), rows + lost.astype(np.int64))

    @property
    def length(self) -> int:
        return int(self.starts[-1] + self.rows[-1] - self.rows[-2])

    def place_of(self, row: Array | int) -> Array:
        stretch = np.searchsorted(self.rows[:-1], row, "right") - 1
        return np.asarray(self.starts[stretch] + row - self.rows[stretch])

    def in_signal(self, rows: Signal) -> Signal:
        """Read by sample, with NaN for those that are missing."""

        def read(start: int, stop: int) -> Floats:
            places = np.arange(start, stop)
            stretch = np.searchsorted(self.starts, places, "right") - 1
            own = self.rows[stretch] + places - self.starts[stretch]
            present, result = own < self.rows[stretch + 1], np.full(stop - start, np.nan)
            if len(wanted := own[present]):
                result[present] = rows.read(int(wanted[0]), int(wanted[-1]) + 1)
            return result

        return replace(rows, length=self.length, read=read)


def unseen_by(counter: Counter | None, by_time: Array, rate_hz: float) -> Array:
    """Of the further samples that stamps show missing, those to believe. A counter is exact, but
    blind to the loss of whole cycles."""
    if counter is None:
        return by_time
    if not (cycle := counter.values * counter.repeats):
        return np.where(by_time > rate_hz / 2, by_time, 0)
    cycles = np.rint(by_time / cycle) * cycle * (by_time > 0.75 * cycle)
    # If the stamps disagree with the counter, the device itself was stopped for a while.
    return np.where((by_time > rate_hz) & (np.abs(by_time - cycles) > cycle / 4), by_time, cycles)


def find_gaps(
    path: Path, count: int, pace: Pace, clock: Read | None, counter: Counter | None
) -> Gaps:
    rate_hz, pause_s, found = pace.rate_hz, pace.pause_s, dict[int, int]()
    wait_s = _LONGEST_STALL_S + 4 * pause_s if counter or pause_s else JITTER_S
    margin = round(min(2 * wait_s * rate_hz, BLOCK_SAMPLES))
    for at in range(0, count if clock or counter else 0, BLOCK_SAMPLES):
        start, stop = max(at - margin, 0), min(at + BLOCK_SAMPLES + margin, count)
        missing = counter.missing(start, stop) if counter else np.zeros(stop - start)
        if clock:
            if np.any(np.diff(stamps_s := unbroken(clock(start, stop))) < -JITTER_S):
                warn(
                    f"{path}: its time goes backwards by over {JITTER_S} s. The samples stay in"
                    " the file's order. If it holds several recordings, save each by itself."
                )
            by_time = missing_by_time(stamps_s, rate_hz, missing, wait_s, 0 if counter else pause_s)
            missing = missing + unseen_by(counter, by_time, rate_hz)
        missing = missing[at - start :][:BLOCK_SAMPLES]
        found |= {at + row: missing[row] for row in np.flatnonzero(missing > 0).tolist()}
    gaps = Gaps.of(path, found, count, rate_hz)
    if found:
        warn(f"{path} skips {gaps.length - count} samples; the gaps count as lost samples.")
    return gaps
