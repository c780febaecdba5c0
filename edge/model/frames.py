"""What the core gives back every half second."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from edge.common.arrays import Array, Bools, Floats, runs
from edge.common.errors import EdgeError
from edge.model.format import ModelData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRAME_S = 0.5
MISSING = -(2**31)
LEAD_OFF = MISSING + 1
CAUSES = ("", "flat", "railed", "lost samples", "hum without EEG", "lead off", "unknown")
"""By the numbers of edge_cause_t."""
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


def cause_numbers(records: Array) -> Array:
    """As edge_frame_cause gives them."""
    stored = records["line_length"]
    numbers = np.where(stored == 0, CAUSES.index("unknown"), stored)
    return np.where(has(records, NO_SIGNAL), numbers, 0)


@dataclass(frozen=True, eq=False)
class Frames:
    """A run of frames. Each property is an array with an entry for each frame."""

    records: Array
    """The fields of edge_frame_t, as a structured array."""
    score_scale: int
    first: int = 0
    """The number of the first frame in its stream."""
    _model: ModelData | None = field(default=None, repr=False)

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
    def cause(self) -> Array:
        """Why a frame has no signal, in a word or two; empty if it has."""
        names: Array = np.array(CAUSES)[cause_numbers(self.records)]
        return names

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

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each frame, indexed by `time_s`."""
        import pandas

        names = ("log_odds", "no_signal", "cause", "gate_open", "alarm", "warning")
        table = {name: getattr(self, name) for name in names}
        return pandas.DataFrame(table, pandas.Index(self.time_s, name="time_s"))

    def plot(self) -> "Figure":
        """Levels, scores and warnings against time."""
        from edge.model.frames_plot import plot_frames

        if self._model is None:
            raise EdgeError("These frames do not know their model. Plot those of Model.run.")
        return plot_frames(self, self._model)
