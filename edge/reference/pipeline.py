"""Twin of pipeline.c."""

from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.model import frames as f
from edge.model.format import Family, Kind, ModelData
from edge.model.network import decode_network
from edge.model.row import columns
from edge.model.trees import decode_forest
from edge.reference.classify.alarm import Alarm
from edge.reference.classify.network import network_score
from edge.reference.classify.trees import forest_score, forest_scores
from edge.reference.input.contact import Contact, Judged, SlowFrame
from edge.reference.input.input import Input
from edge.reference.relative.relative import Relative
from edge.reference.relative.side import Side
from edge.reference.wide.wide import Wide

RESTART_FRAMES, RESTART_FRAMES_IN_FORMAT_3 = 20, 120


class Twin:
    def __init__(self, model: ModelData, as_release_1_3: bool = False) -> None:
        more = model.extension
        self.model, self.input, self.alarm = model, Input(model), Alarm(model, as_release_1_3)
        self.contact = Contact(model, more) if more else None
        self.relative = Relative(model, more) if more and more.relative else None
        self.wide = Wide(model) if model.family == Family.WIDE else None
        self.forest = decode_forest(model.tables) if model.classifier == Kind.TREES else None
        self.layers = decode_network(model.tables) if model.classifier == Kind.NETWORK else None
        self.sides = [Side() for _ in model.sides]
        self.pending = np.zeros(0, np.int64)
        self.frames = self.silent_frames = 0
        self.lead_is_off = False

    def recover(self, earlier: "Twin") -> None:
        """For a new twin. C takes the same from a state."""
        if self.wide and earlier.wide:
            self.wide.take_baselines(earlier.wide)
        if self.relative and earlier.relative:
            self.relative.take_baselines(earlier.relative)

    def resume(self, earlier: "Twin") -> None:
        self.recover(earlier)
        if self.wide:
            self.wide.trend.age = 0
        if self.relative:
            self.relative.baseline.doubt()

    def lead_off(self) -> None:
        """For the frame that is being filled."""
        self.lead_is_off = True

    def set_sides(self, values: list[int]) -> None:
        for side, value in zip(self.sides, values, strict=True):
            side.set(value)

    def _cut(self, counts: Array) -> list[list[int]]:
        """The samples of each frame that is now full."""
        self.pending = np.concatenate([self.pending, np.asarray(counts, np.int64)])
        cut: list[list[int]] = []
        while True:
            length = self.model.samples_of_frame(self.frames)
            if len(self.pending) < length:
                return cut
            cut.append(self.pending[:length].tolist())
            self.pending, self.frames = self.pending[length:], self.frames + 1

    def push(self, counts: Array) -> tuple[Array, Array]:
        """The frames that the samples complete, and the classifier's row for each open one."""
        cut = self._cut(counts)
        records, found = np.zeros(len(cut), f.FRAME), []
        # A warning holds the baseline from format 3, so there each frame needs the one before it
        # scored. Otherwise trees score all rows at once, which is far quicker.
        at_once = self.forest if not self.model.levels else None
        for samples, record in zip(cut, records, strict=True):
            self._analyse(samples, record)
            if record["flags"] & f.GATE_OPEN and at_once:
                found.append(self._classify(record))
            elif record["flags"] & f.GATE_OPEN:
                row, record["score"] = self.infer(record)
                found.append(row)
            if not at_once:
                self._raise_alarm(record)
        rows = np.array(found, np.int16).reshape(-1, len(columns(self.model)))
        if at_once:
            records["score"][f.has(records, f.GATE_OPEN)] = forest_scores(at_once, rows)
            for record in records:
                self._raise_alarm(record)
        return records, rows

    def _raise_alarm(self, record: np.void) -> None:
        record["flags"] |= self.alarm.step(int(record["flags"]), int(record["score"]))
        record["level"] = self.alarm.level
        if self.model.levels and self.relative:
            seconds = max(self.alarm.warning_frames - 1, 0) // 2
            record["curve"][:2] = self.relative.learning, seconds

    def _judge(self, counts: list[int]) -> Judged:
        taken = self.input.take(counts)
        if self.lead_is_off:
            taken, self.lead_is_off = replace(taken, lead_off=True), False
        if self.contact:
            if 2 * taken.clipped > len(counts):
                self.input.offset_q7 = None
            return self.contact.step(taken, self.silent_frames)
        samples = [sample for sample in taken.samples if sample is not None]
        is_whole = len(samples) == len(counts) > 4 * taken.clipped
        sound = taken.lively and is_whole and not taken.lead_off
        if not sound:
            self.input.offset_q7 = None
        return Judged("" if sound else "unknown", SlowFrame([], 0, 0), samples)

    def _analyse(self, counts: list[int], record: np.void) -> None:
        judged = self._judge(counts)
        hold, step = self.alarm.holds_baseline, self.alarm.sensitivity
        muscle = self.relative is not None and self.relative.muscle_warns(judged, hold, step)
        if judged.cause:
            self._lose_signal(judged, record)
        else:
            self._take_signal(judged, record)
        record["flags"] |= f.MUSCLE * muscle
        for side in self.sides:
            side.step()

    def _take_signal(self, judged: Judged, record: np.void) -> None:
        self.silent_frames = 0
        if self.relative:
            record["trend"], outlier, is_open = self.relative.step(
                judged, self.alarm.holds_baseline, self.alarm.hurries
            )
            record["line_length"] = judged.slow.line
            record["flags"] = f.OUTLIER * outlier | f.GATE_OPEN * is_open
        if self.wide:
            self.wide.step(judged.wide, record)

    def _lose_signal(self, judged: Judged, record: np.void) -> None:
        record["flags"] = f.NO_SIGNAL
        record["line_length"] = 0 if judged.cause == "unknown" else f.CAUSES.index(judged.cause)
        if self.wide:
            self.wide.skip(judged.wide)
        wait = RESTART_FRAMES_IN_FORMAT_3 if self.model.levels else RESTART_FRAMES
        due = self.silent_frames + 1 == wait
        if due and self.alarm.holds_baseline:
            return
        self.silent_frames += 1
        if due and self.wide:
            self.wide.restart()
        if due and self.relative:
            self.relative.restart(judged.cause)

    def _classify(self, record: np.void) -> list[int]:
        """Gives the row, and sets the score unless trees give it."""
        if self.layers and self.wide:
            record["score"] = network_score(self.layers, self.wide.history)
        else:
            unstable = bool(record["flags"] & f.TREND_UNSTABLE)
            record["score"] = self.model.classifier == Kind.GATE or unstable
        row = self.relative.features() if self.relative else []
        row += [feature for side in self.sides for feature in side.features()]
        return row + (self.wide.features() if self.wide else [])

    def infer(self, record: np.void) -> tuple[list[int], int]:
        """The row and the score of the newest frame, whether or not its gate was open."""
        record = record.copy()
        row = self._classify(record)
        if self.forest:
            return row, forest_score(self.forest, row)
        return row, int(record["score"])
