"""What a model did on one patient or clip, and which of it counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from edge.common.arrays import Array, Bools, Floats
from edge.model.frames import FRAME_S, SUSPECT, WARNING
from edge.recordings.recording import Seizure
from edge.scoring.statistics import share
from edge.scoring.timeline import Piece, Timeline


@dataclass(frozen=True)
class Unkept:
    """What a wearable watched, and has no clip of."""

    hours: float = math.nan
    """NaN if it is not known what this model would have done in them."""
    warnings: int = 0
    suspects: int = 0
    """Warnings included."""
    is_counted: bool = False
    """Those two are known."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """An entry in each array for each frame, those that stand for gaps between files included."""

    timeline: Timeline
    seizures: list[Seizure]
    """Those to score."""
    time_s: Floats
    """When the frame ends, on the patient's clock."""
    counted: Bools
    """Recorded, and inside the part being scored."""
    labels: Array
    flags: Array
    scores: Array
    score_scale: int
    pieces: list[Piece]
    """The files, or parts of files, that count."""
    restarts: tuple[int, ...] = ()
    """The frames at which the stream began afresh."""
    borrowed: int = 0
    """How many of the pieces took their baseline from other files."""
    two_levels: bool = False
    """The flags have suspects as well as warnings."""
    unkept: Unkept = Unkept()
    """It counts only if some of the pieces are a wearable's clips."""

    @property
    def kept_events(self) -> list[Piece]:
        """The pieces that are."""
        return [piece for piece in self.pieces if piece.entry.parts]

    def has(self, flag: int) -> Bools:
        found: Bools = (self.flags & flag) != 0
        return found


def as_suspects(outcomes: list[Outcome]) -> list[Outcome]:
    """With each suspect as a warning, so that the same measures serve the lower level."""
    return [
        replace(o, flags=np.where(o.has(SUSPECT), o.flags | WARNING, o.flags), two_levels=False)
        for o in outcomes
    ]


def grouped(outcomes: list[Outcome], key: Callable[[Timeline], str]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome.timeline), []).append(outcome)
    return groups


def counted_hours(outcomes: list[Outcome]) -> float:
    return sum(int(np.count_nonzero(o.counted)) for o in outcomes) * FRAME_S / 3600


def unkept_in(outcomes: list[Outcome]) -> Unkept:
    """Clips hold only events, so a rate needs the hours between them."""
    each = [outcome.unkept for outcome in outcomes if outcome.kept_events]
    return Unkept(
        hours=sum(own.hours for own in each),
        warnings=sum(own.warnings for own in each),
        suspects=sum(own.suspects for own in each),
        is_counted=bool(each) and all(own.is_counted for own in each),
    )


def flagged_share(outcomes: list[Outcome], flag: int) -> float:
    """Of the counted frames."""
    flagged = sum(int(np.count_nonzero(o.has(flag) & o.counted)) for o in outcomes)
    return share(flagged * FRAME_S / 3600, counted_hours(outcomes))
