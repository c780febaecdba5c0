"""The rate and the gaps of rows that have time stamps, a packet counter, both or neither."""

from dataclasses import dataclass
from pathlib import Path

from edge.common.errors import EdgeError
from edge.recordings.clock import Clock, Counter, Gaps, coarse_moves, find_gaps, shown_rate
from edge.recordings.rates import STAMP_TOLERANCE, differ, own_rate, settle_rate
from edge.recordings.recording import BLOCK_SAMPLES

_SHORTEST_PROOF_S = 2
"""The stamps of a shorter recording contradict nothing."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    gaps: Gaps
    stretch: float
    """How many times longer the user's rate makes it than the file's own would."""


def _allowing_for_losses(
    shown_hz: float, believed_hz: float, count: int, counter: Counter | None
) -> float:
    """Stamps that come in bursts hide short losses, and so show too low a rate."""
    rows = min(count, BLOCK_SAMPLES)
    lost = float(counter.missing(0, rows).sum()) if counter else 0
    return min(max(believed_hz, shown_hz), shown_hz * (1 + lost / rows))


def find_timing(
    path: Path,
    count: int,
    stated_hz: float | None,
    given_hz: float | None,
    clock: Clock | None,
    counter: Counter | None,
) -> Timing:
    believed_hz = given_hz or stated_hz
    shown_hz = shown_rate(clock, count) if clock else None
    if clock and (moves := coarse_moves(clock, count)):  # as when a spreadsheet drops the seconds
        clock, shown_hz = None, shown_hz if moves > 2 else None
        if not (believed_hz or shown_hz):
            raise EdgeError(f"{path}: its time stamps are too coarse to show a rate. Give --rate.")
    if clock and not shown_hz:
        if not (believed_hz or counter):
            raise EdgeError(f"{path}: its time stamps do not advance. Give --rate.")
        clock = None
    if shown_hz and believed_hz:
        is_short = count < _SHORTEST_PROOF_S * shown_hz
        allowed_hz = _allowing_for_losses(shown_hz, believed_hz, count, counter)
        if is_short or not differ(allowed_hz, believed_hz, STAMP_TOLERANCE):
            shown_hz = believed_hz
    rate_hz = settle_rate(path, stated_hz, given_hz, shown_hz)
    # Gaps are measured at the stamps' own pace, so that a wrong rate makes none up.
    gaps = find_gaps(path, count, shown_hz or rate_hz, clock, counter)
    return Timing(rate_hz, gaps, (own_rate(stated_hz, shown_hz) or rate_hz) / rate_hz)
