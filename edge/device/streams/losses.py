"""Finding the lost samples of a stream as it arrives. Late is not lost.

A packet counter is exact. Time stamps, or else the times of arrival, prove a loss only if the
samples after a pause stay behind the clock for good. Until that is known, those samples wait.
"""

import time
from collections.abc import Callable

import numpy as np

from edge.common.arrays import Array, Floats
from edge.recordings.clock import Counter, is_counter, learn_counter, missing_by_time, unseen_by

_REMEMBERED_S = 4
_PAUSE_S = 0.5
"""A shorter step in the stamps is judged as in a saved file, and a longer one by what follows."""
_HELD_S, _RELEASED_AFTER_S = 0.5, 0.3
"""A late stamp is a gap only if those after it are late too, so the newest samples wait."""
_BATCH_SLACK = 0.1
"""A batch is often stamped as it is sent, which may be late by this share of its length."""
_STEADY_S, _LONGEST_DOUBT_S, _GIVEN_UP_AFTER_S = 0.7, 10, 6
_CLOCK_ERROR = 0.03
_LONGEST_GAP_S = 60
"""A longer jump is a clock that was set."""
_VALUE, _STAMP, _PACKET, _ARRIVAL, _BATCH, _LOST_IN_PAUSE, _COLUMNS = range(7)
"""Of each sample's row. The first row of a batch has its size, and the first after a pause has the
samples that were lost in it."""


class LossFinder:
    def __init__(
        self,
        rate_hz: float,
        renumber: Callable[[Floats], Floats] | None = None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self._rate_hz, self._renumber, self._now = rate_hz, renumber, now
        self._rows: Floats = np.zeros((0, _COLUMNS))
        self._given, self._has_stamps = 0, False
        self.heard_at: float | None = None

    def add(
        self, values: Floats, stamps_s: Floats | None = None, packets: Floats | None = None
    ) -> Floats:
        """Takes what has come, which may be nothing. Gives the samples that are now settled, with
        NaN for each lost one."""
        if len(values):
            self.heard_at, self._has_stamps = self._now(), stamps_s is not None
            rows = np.zeros((len(values), _COLUMNS))
            rows[:, _VALUE], rows[:, _ARRIVAL], rows[0, _BATCH] = values, self.heard_at, len(values)
            rows[:, _STAMP] = self.heard_at if stamps_s is None else stamps_s
            rows[:, _PACKET] = 0 if packets is None else packets
            self._rows = np.vstack([self._rows, rows])
        return self._settled(0 if self.heard_at is None else self._now() - self.heard_at)

    def flush(self) -> Floats:
        """All that waits, since no more will come."""
        return self._settled(np.inf)

    def _counter(self) -> Counter | None:
        packets = (
            self._renumber(self._rows[:, _PACKET]) if self._renumber else self._rows[:, _PACKET]
        )
        if not is_counter(packets):
            return None
        return learn_counter(lambda start, stop: packets[start:stop], len(packets))

    def _short_gaps(self, counter: Counter | None) -> Array:
        """The samples that are missing before each row, but for those in pauses."""
        stamps, batches = self._rows[:, _STAMP], self._rows[:, _BATCH]
        if counter:
            return counter.missing(0, len(stamps))
        missing = np.zeros(len(stamps))
        if self._has_stamps:
            missing = missing_by_time(stamps, self._rate_hz, missing)
        is_short = np.diff(stamps, prepend=stamps[0]) <= _PAUSE_S
        return np.where(is_short & (missing > _BATCH_SLACK * batches), missing, 0)

    def _lost_in_pause_s(self, at: int, missing: Array, quiet_s: float) -> float | None:
        """Before the row `at`. None while the source may still be catching up."""
        stamps = self._rows[:, _STAMP]
        lateness = stamps - np.cumsum(missing + self._rows[:, _LOST_IN_PAUSE] + 1) / self._rate_hz
        pause_s, behind = stamps[at] - stamps[at - 1], lateness[at:] - lateness[:at].min()
        if behind.min() < _PAUSE_S / 2 + _CLOCK_ERROR * pause_s or pause_s > _LONGEST_GAP_S:
            return 0
        lost_s = min(float(behind.min()), pause_s)
        if quiet_s > _GIVEN_UP_AFTER_S:
            return lost_s
        arrivals = self._rows[at:, _ARRIVAL]
        is_recent = arrivals > arrivals[-1] - _STEADY_S
        if is_recent.all():
            return None
        gained_s = behind[~is_recent].min() - behind[is_recent].min()
        if gained_s < _CLOCK_ERROR * (arrivals[-1] - arrivals[~is_recent].max()):
            return lost_s
        return 0 if arrivals[-1] - arrivals[0] > _LONGEST_DOUBT_S else None

    def _settled(self, quiet_s: float) -> Floats:
        holds = self._has_stamps and quiet_s <= _RELEASED_AFTER_S
        end = len(self._rows) - (round(_HELD_S * self._rate_hz) if holds else 0)
        if end <= self._given:
            return np.zeros(0)
        counter = self._counter()
        missing = self._short_gaps(counter)
        for at in (np.flatnonzero(np.diff(self._rows[:end, _STAMP]) > _PAUSE_S) + 1).tolist():
            if at < self._given:
                continue
            if (lost_s := self._lost_in_pause_s(at, missing, quiet_s)) is None:
                end = at
                break
            by_time = np.rint([lost_s * self._rate_hz])
            self._rows[at, _LOST_IN_PAUSE] = unseen_by(counter, by_time, self._rate_hz)[0]
        if end == self._given:
            return np.zeros(0)

        lost = (missing + self._rows[:, _LOST_IN_PAUSE])[self._given : end].astype(int)
        places = np.cumsum(np.where(lost < _LONGEST_GAP_S * self._rate_hz, lost, 0) + 1) - 1
        settled = np.full(places[-1] + 1, np.nan)
        settled[places] = self._rows[self._given : end, _VALUE]
        forgotten = max(end - round(_REMEMBERED_S * self._rate_hz), 0)
        self._rows, self._given = self._rows[forgotten:], end - forgotten
        return settled
