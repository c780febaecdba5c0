"""What the core gives back every half second."""

from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Array, Bools, Floats, runs

FRAME_S = 0.5
MISSING = -(2**31)
NO_SIGNAL, TREND_UNSTABLE, OUTLIER, GATE_OPEN, HIT, ALARM, WARNING = (1 << bit for bit in range(7))

# edge_frame_t
FRAME = np.dtype(
    [
        ("line_length", "<u4"),
        ("score", "<i4"),
        ("trend", "<i2", 3),
        ("curve", "<i2", 6),
        ("level", "u1"),
        ("flags", "u1"),
    ]
)


def has(records: Array, flag: int) -> Bools:
    found: Bools = (records["flags"] & flag) != 0
    return found


@dataclass(frozen=True, eq=False)
class Frames:
    """A run of frames. Each property is an array with an entry for each frame."""

    records: Array
    """The fields of edge_frame_t, as a structured array."""
    score_scale: int
    first: int = 0
    """The number of the first frame in its stream."""

    def __len__(self) -> int:
        return len(self.records)

    @property
    def time_s(self) -> Floats:
        """When each frame ends, which is when the device knows it."""
        return (np.arange(len(self), dtype=np.float64) + self.first + 1) * FRAME_S

    @property
    def log_odds(self) -> Floats:
        """The classifier's output; NaN while the gate is shut."""
        return np.where(self.gate_open, self.records["score"] / self.score_scale, np.nan)

    @property
    def no_signal(self) -> Bools:
        return has(self.records, NO_SIGNAL)

    @property
    def gate_open(self) -> Bools:
        return has(self.records, GATE_OPEN)

    @property
    def alarm(self) -> Bools:
        return has(self.records, ALARM)

    @property
    def warning(self) -> Bools:
        return has(self.records, WARNING)

    def events(self) -> list[tuple[float, float]]:
        """The onset and duration of each warning, in seconds. The last ends with the frames."""
        return [
            ((self.first + start + 1) * FRAME_S, (min(end, len(self) - 1) - start) * FRAME_S)
            for start, end in runs(self.warning).tolist()
        ]
