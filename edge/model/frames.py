"""What the core gives back every half second."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from edge.common.arrays import Array, Bools, Floats, runs
from edge.common.errors import EdgeError
from edge.model.format import ModelData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from edge.model.frames_plot import Eeg

FRAME_S = 0.5
MISSING = -(2**31)
LEAD_OFF = MISSING + 1
CAUSES = ("", "flat", "railed", "lost samples", "hum without EEG", "lead off", "unknown", "stuck")
"""By the numbers of edge_cause_t."""
NO_SIGNAL, TREND_UNSTABLE, OUTLIER, GATE_OPEN = 1, 2, 4, 8
HIT, ALARM, WARNING, SUSPECT = 16, 32, 64, 128
MUSCLE = TREND_UNSTABLE
"""The same bit, in format 4."""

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


TREES_ALONE, MUSCLE_FIRST, MUSCLE_LATER = "trees", "muscle", "trees, then muscle"
"""Which path gave a warning."""


def path_of(muscle: Bools) -> str:
    """From where the muscle's path fired in a warning's frames."""
    if not muscle.any():
        return TREES_ALONE
    return MUSCLE_FIRST if muscle[0] else MUSCLE_LATER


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
    _eeg: "Eeg | None" = field(default=None, repr=False)
    _running_mean: Floats | None = field(default=None, repr=False)
    """Set in a slice, which no longer has the frames that it came from."""

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, part: slice) -> "Frames":
        """`frames[120:240]` is the second minute, with its times as they were."""
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise TypeError("Frames take a slice with no step, such as frames[120:240].")
        first, mean = self.first + part.indices(len(self))[0], self.running_mean[part]
        return replace(self, records=self.records[part], first=first, _running_mean=mean)

    def __getstate__(self) -> dict[str, Any]:
        """The EEG may be an open file, and stays behind."""
        return vars(self) | {"_eeg": None}

    @property
    def time_s(self) -> Floats:
        """When each frame ends, which is when the device knows it."""
        return (np.arange(len(self), dtype=np.float64) + self.first + 1) * FRAME_S

    @property
    def log_odds(self) -> Floats:
        """The classifier's output; NaN while the gate is shut."""
        return np.where(self.gate_open, self.records["score"] / self.score_scale, np.nan)

    @property
    def running_mean(self) -> Floats:
        """What is held against the thresholds: for a detector the smoothed log-odds, to within
        rounding, and otherwise the log-odds themselves."""
        from scipy.signal import lfilter

        more = self._model.extension if self._model else None
        if self._running_mean is not None:
            return self._running_mean
        if not (more and more.smoothing_q8):
            return self.log_odds
        held = np.clip(self.records["score"], more.least_score, more.most_score)
        above, weight = (
            np.where(self.gate_open, held - more.least_score, 0),
            more.smoothing_q8 / 256,
        )
        if self._model and self._model.format4:  # a score stands for the next outlier too
            waits = has(self.records, OUTLIER) & ~self.gate_open
            above = np.where(waits, np.concatenate([[0], above])[:-1], above)
        mean: Floats = lfilter([weight], [1, weight - 1], above) + more.least_score
        return mean / self.score_scale

    @property
    def learning(self) -> Bools:
        """The baseline is still being learnt, so nothing can warn. It is told from format 3 on."""
        tells = bool(self._model and self._model.levels)
        found: Bools = (self.records["curve"][:, 0] != 0) & tells
        return found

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
    def muscle(self) -> Bools:
        """The path for muscle warns. Only format 4 has it."""
        return has(self.records, MUSCLE if self._model and self._model.format4 else 0)

    @property
    def warning(self) -> Bools:
        return has(self.records, WARNING)

    @property
    def suspect(self) -> Bools:
        """The lower level. It is on whenever a warning is, and before format 3 only then."""
        return has(self.records, SUSPECT | WARNING)

    def _spans(self, mask: Bools) -> list[tuple[float, float]]:
        return [
            ((self.first + start + 1) * FRAME_S, (min(end, len(self) - 1) - start) * FRAME_S)
            for start, end in runs(mask).tolist()
        ]

    def events(self) -> list[tuple[float, float]]:
        """The onset and duration of each warning, in seconds. The last ends with the frames."""
        return self._spans(self.warning)

    def paths(self) -> list[str]:
        """Which path gave each of `events`: "trees", "muscle", or "trees, then muscle"."""
        muscle = self.muscle
        return [path_of(muscle[start:end]) for start, end in runs(self.warning).tolist()]

    def suspects(self) -> list[tuple[float, float]]:
        """The same for the lower level."""
        return self._spans(self.suspect)

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each frame, indexed by `time_s`."""
        import pandas

        names: tuple[str, ...] = ("log_odds", "no_signal", "cause", "gate_open", "alarm", "warning")
        names += ("suspect", "learning", "running_mean", "muscle")
        table = {name: getattr(self, name) for name in names}
        return pandas.DataFrame(table, pandas.Index(self.time_s, name="time_s"))

    def plot(self, start_s: float | None = None, end_s: float | None = None) -> "Figure":
        """The EEG, levels, scores and warnings against time: all of it, or a stretch."""
        from edge.model.frames_plot import plot_frames

        if self._model is None:
            raise EdgeError("These frames do not know their model. Plot those of Model.run.")
        return plot_frames(between(self, start_s, end_s), self._model, eeg=self._eeg)


def between(frames: Frames, start_s: float | None, end_s: float | None) -> Frames:
    """Those that end after `start_s` and no later than `end_s`."""
    if start_s is None and end_s is None:
        return frames
    limits = [-np.inf if start_s is None else start_s, np.inf if end_s is None else end_s]
    first, end = np.searchsorted(frames.time_s, limits, "right").tolist()
    if first >= end:
        raise EdgeError(
            f"There is no frame from {limits[0]:g} to {limits[1]:g} s. Give a stretch between"
            f" {frames.first * FRAME_S:g} and {(frames.first + len(frames)) * FRAME_S:g} s."
        )
    return frames[first:end]
