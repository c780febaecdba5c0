"""Finding the lost samples of a stream as it arrives, by the rules for a saved file."""

import time
from collections.abc import Callable

import numpy as np

from edge.common.arrays import Floats
from edge.recordings.clock import Clock, is_counter, learn_counter, missing_before

_REMEMBERED_S = 4
_HELD_S = 0.5
"""A late stamp is a gap only if those after it are late too, so the newest samples wait."""
_PAUSE_S = 0.3
_LONGEST_GAP_S = 60
"""A longer jump is a clock that was set. True silence is timed by the host's own clock."""


class LossFinder:
    def __init__(self, rate_hz: float, renumber: Callable[[Floats], Floats] | None = None) -> None:
        self._rate_hz, self._renumber = rate_hz, renumber
        self._rows: Floats = np.zeros((0, 3))
        """Value, time stamp and packet number."""
        self._given = 0
        self._heard_at = time.monotonic()

    def add(self, values: Floats, stamps_s: Floats, packets: Floats | None = None) -> Floats:
        """Takes what has come, which may be nothing. Gives the samples that are now settled, with
        NaN for each lost one."""
        if len(values):
            numbers = np.zeros(len(values)) if packets is None else packets
            self._rows = np.vstack([self._rows, np.column_stack([values, stamps_s, numbers])])
            self._heard_at = time.monotonic()
        paused = time.monotonic() - self._heard_at > _PAUSE_S
        end = len(self._rows) - (0 if paused else round(_HELD_S * self._rate_hz))
        if end <= self._given:
            return np.zeros(0)

        missing = self._missing()[self._given : end]
        places = np.cumsum(missing + 1) - 1
        settled = np.full(places[-1] + 1, np.nan)
        settled[places] = self._rows[self._given : end, 0]
        forgotten = max(end - round(_REMEMBERED_S * self._rate_hz), 0)
        self._rows, self._given = self._rows[forgotten:], end - forgotten
        return settled

    def _missing(self) -> np.ndarray:
        _, stamps, packets = self._rows.T
        if self._renumber:
            packets = self._renumber(packets)
        counter = None
        if is_counter(packets):
            counter = learn_counter(lambda start, stop: packets[start:stop], len(packets))
        clock = Clock(lambda start, stop: stamps[start:stop], 1.0)
        missing = missing_before(0, len(stamps), self._rate_hz, clock, counter)
        believable = (missing > 0) & (missing < _LONGEST_GAP_S * self._rate_hz)
        return np.where(believable, missing, 0).astype(int)
