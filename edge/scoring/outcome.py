"""What a model did on one patient or clip, and which of it counts."""

from dataclasses import dataclass

from edge.common.arrays import Array, Bools, Floats
from edge.recordings.recording import Seizure
from edge.scoring.timeline import Timeline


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

    def has(self, flag: int) -> Bools:
        found: Bools = (self.flags & flag) != 0
        return found
