"""Twin of pipeline.c."""

import numpy as np

from edge.common.arrays import Array
from edge.model import frames as f
from edge.model.format import Kind, ModelData
from edge.model.network import decode_network
from edge.model.row import columns
from edge.model.trees import decode_forest
from edge.reference.alarm import Alarm
from edge.reference.curve import Curve
from edge.reference.filter import Filter
from edge.reference.gate import Gate
from edge.reference.network import network_score
from edge.reference.row import Windows
from edge.reference.trees import forest_scores
from edge.reference.trend import Trend

RESTART_FRAMES = 20


class Twin:
    def __init__(self, model: ModelData) -> None:
        self.model = model
        self.filter, self.trend, self.curve = Filter(model), Trend(model), Curve(model)
        self.gate, self.windows, self.alarm = Gate(model), Windows(model), Alarm(model)
        self.forest = decode_forest(model.tables) if model.classifier == Kind.TREES else None
        self.layers = decode_network(model.tables) if model.classifier == Kind.NETWORK else None
        self.history = np.zeros(model.history_frames * model.frame_samples, np.int64)
        self.pending = np.zeros(0, np.int64)
        self.silent_frames = 0

    def push(self, counts: Array) -> tuple[Array, Array]:
        """The frames that the samples complete, and the classifier's row for each open one."""
        length = self.model.frame_samples
        samples = np.concatenate([self.pending, np.asarray(counts, np.int64)])
        records = np.zeros(len(samples) // length, f.FRAME)
        self.pending = samples[len(records) * length :]
        found = [
            self._analyse(samples[i * length : (i + 1) * length].tolist(), record)
            for i, record in enumerate(records)
        ]
        rows = np.array([row for row in found if row], np.int16)
        rows = rows.reshape(-1, len(columns(self.model)))
        if self.forest:
            records["score"][f.has(records, f.GATE_OPEN)] = forest_scores(self.forest, rows)
        for record in records:
            flags = int(record["flags"])
            hit = bool(flags & f.GATE_OPEN and record["score"] > self.model.threshold)
            alarm, warning = self.alarm.step(hit, bool(flags & f.NO_SIGNAL))
            record["flags"] = flags | f.HIT * hit | f.ALARM * alarm | f.WARNING * warning
            record["level"] = self.alarm.level
        return records, rows

    def _analyse(self, samples: list[int], record: np.void) -> list[int] | None:
        filtered = self.filter.step(samples)
        wide = filtered.wide if filtered else [0] * len(samples)
        self.history = np.concatenate([self.history[len(wide) :], wide])
        self.silent_frames = 0 if filtered else self.silent_frames + 1
        if filtered is None:
            if self.silent_frames == RESTART_FRAMES:
                self.trend.recent.clear()
                self.curve.bins.clear()
                self.gate.restart()
                self.windows.restart()
            record["flags"] = f.NO_SIGNAL
            return None

        levels, unstable = self.trend.step(filtered)
        points = self.curve.step(filtered.line)
        outlier, is_open = self.gate.step(points)
        self.windows.step(self.history)
        record["line_length"], record["trend"], record["curve"] = filtered.line, levels, points
        record["flags"] = f.TREND_UNSTABLE * unstable | f.OUTLIER * outlier | f.GATE_OPEN * is_open
        if not is_open:
            return None
        if self.layers:
            record["score"] = network_score(self.layers, self.history)
        else:
            record["score"] = self.model.classifier == Kind.GATE or unstable
        window = [value for entry, _ in self.gate.window() for value in entry]
        return window + levels + self.windows.features(self.history)
