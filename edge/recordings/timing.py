"""The rate and the gaps of rows that have time stamps, a packet counter, both or neither."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.clock import Counter, Gaps, find_gaps
from edge.recordings.rates import STAMP_TOLERANCE, differ, own_rate, settle_rate
from edge.recordings.recording import BLOCK_SAMPLES, Read
from edge.recordings.stamps import JITTER_S, USUAL_RATES_HZ, Pace, shown_pace

_SHORTEST_PROOF_S = 2
"""The stamps of a shorter recording contradict nothing."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    gaps: Gaps
    stretch: float
    """How many times longer the user's rate makes it than the file's own would."""
    has_clock: bool
    """Its stamps are good enough to place things by."""

    @property
    def duration_s(self) -> float:
        return self.gaps.length / self.rate_hz

    def seconds_at(self, stamps_s: Floats, own_stamps_s: Floats) -> Floats:
        """Where other things lie in these rows' time. They go by the rows around them, since the
        true rate is never quite the nominal one."""
        own = np.maximum.accumulate(own_stamps_s)
        inside = np.interp(stamps_s, own, self.gaps.place_of(np.arange(len(own))) / self.rate_hz)
        return inside + stamps_s - np.clip(stamps_s, own[0], own[-1])


def find_timing(
    path: Path,
    count: int,
    stated_hz: float | None,
    given_hz: float | None,
    clock: Read | None,
    counter: Counter | None,
) -> Timing:
    """`clock` reads the stamps, in seconds."""
    believed_hz, first = given_hz or stated_hz, min(count, BLOCK_SAMPLES)
    lost = counter.missing(0, first) if counter else None
    pace = shown_pace(clock(0, first), lost, believed_hz) if clock else None
    shown_hz = pace.rate_hz if pace else None
    if clock and not shown_hz:
        if not (believed_hz or counter):
            raise EdgeError(f"{path}: its time stamps move too little to show a rate. Give --rate.")
        clock = None
    if shown_hz and believed_hz:
        is_short = count < _SHORTEST_PROOF_S * shown_hz
        if is_short or not differ(shown_hz, believed_hz, STAMP_TOLERANCE):
            shown_hz = believed_hz
    rate_hz = settle_rate(path, stated_hz, given_hz, shown_hz)
    pause_s = pace.pause_s if pace else 0
    if pause_s and not believed_hz and rate_hz not in USUAL_RATES_HZ:
        warn(f"{path}: its stamps come in bursts, and show {rate_hz:g} Hz. If wrong, give --rate.")
    # Gaps are measured at the stamps' own pace, so that a wrong rate makes none up.
    gaps = find_gaps(path, count, Pace(shown_hz or rate_hz, pause_s), clock, counter)
    stretch = (own_rate(stated_hz, shown_hz) or rate_hz) / rate_hz
    return Timing(rate_hz, gaps, stretch, has_clock=bool(clock) and pause_s <= JITTER_S)
