"""Twin of wide.c."""

import numpy as np

from edge.model import frames as f
from edge.model.format import ModelData
from edge.reference.wide.curve import Curve
from edge.reference.wide.filter import Filter
from edge.reference.wide.gate import Gate
from edge.reference.wide.trend import Trend
from edge.reference.wide.windows import Windows


class Wide:
    def __init__(self, model: ModelData) -> None:
        self.model = model
        self.filter, self.trend, self.curve = Filter(model), Trend(model), Curve(model)
        self.gate, self.windows = Gate(model), Windows(model)
        self.history = np.zeros(model.history_frames * model.frame_samples, np.int64)
        self.levels: list[int] = []

    def restart(self) -> None:
        self.trend.recent.clear()
        self.curve.bins.clear()
        self.gate.restart()
        self.windows.restart()

    def take_baselines(self, other: "Wide") -> None:
        self.trend.baselines_q12, self.trend.age = list(other.trend.baselines_q12), other.trend.age
        self.gate.distances = other.gate.distances.copy()
        self.gate.total, self.gate.squares = other.gate.total, other.gate.squares

    def _remember(self, samples: list[int]) -> None:
        self.history = np.concatenate([self.history[len(samples) :], samples])

    def skip(self, samples: list[int]) -> None:
        """A frame with no signal. Behind the input stage, the filter runs on through it."""
        if self.model.extension:
            self.filter.step(samples)
        else:
            self.filter.restart()
        self._remember([0] * self.model.frame_samples)

    def step(self, samples: list[int], record: np.void) -> None:
        filtered = self.filter.step(samples)
        self._remember(filtered.wide)
        self.levels, unstable = self.trend.step(filtered)
        points = self.curve.step(filtered.line)
        outlier, is_open = self.gate.step(points)
        self.windows.step(self.history)
        record["line_length"], record["trend"], record["curve"] = filtered.line, self.levels, points
        record["flags"] = f.TREND_UNSTABLE * unstable | f.OUTLIER * outlier | f.GATE_OPEN * is_open

    def features(self) -> list[int]:
        window = [value for entry, _ in self.gate.window() for value in entry]
        return window + self.levels + self.windows.features(self.history)
