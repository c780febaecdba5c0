"""What a detector did on test data when it was trained, as its notes carry it."""

from dataclasses import asdict, astuple, dataclass, replace

import numpy as np

from edge.common.words import lines, table
from edge.model.format import ModelData
from edge.model.levels import log_odds_at, thresholds_at

HOURS_FOR_A_RATE = 24
"""Fewer cannot hold both sleep and waking life, so they give no rate of false alarms a day."""
_KEY = "track_record"


@dataclass(frozen=True)
class LevelRecord:
    seizures_found: int
    false_alarms_per_day: float
    median_delay_s: float | None = None


@dataclass(frozen=True)
class StepRecord:
    step: int
    warning: LevelRecord
    suspect: LevelRecord


@dataclass(frozen=True)
class CurvePoint:
    log_odds: float
    """Of the warning's threshold."""
    seizures_found: int
    false_alarms_per_day: float


@dataclass(frozen=True)
class TrackRecord:
    seizure_count: int
    hours: float
    steps: list[StepRecord]
    curve: list[CurvePoint]

    def at(self, threshold: int, model: ModelData) -> LevelRecord:
        """Read off the curve. Beyond its ends, it is the nearer end."""
        places, found, rates = np.array([astuple(point) for point in self.curve]).T
        place = log_odds_at(threshold, model)
        return LevelRecord(
            round(float(np.interp(place, places, found))),
            round(float(np.interp(place, places, rates)), 2),
        )

    def __str__(self) -> str:
        is_rate = self.hours >= HOURS_FOR_A_RATE
        false = "false a day" if is_rate else "false"
        rows: list[list[object]] = [["sensitivity", "warned of", false, "suspected", false]]
        for step in self.steps:
            rows.append([str(step.step)])
            for level in (step.warning, step.suspect):
                rate = level.false_alarms_per_day
                shown = f"{rate:.1f}" if is_rate else round(rate * self.hours / 24)
                rows[-1] += [level.seizures_found, shown]
        data = f"On test data, with {self.seizure_count} seizures in {self.hours:.1f} h"
        if not is_rate:
            data += f", where a rate of false alarms takes {HOURS_FOR_A_RATE} h"
        return lines(f"{data}:", table(rows))


def with_track_record(model: ModelData, record: TrackRecord | None) -> ModelData:
    notes = {key: value for key, value in model.notes.items() if key != _KEY}
    return replace(model, notes=notes | {_KEY: asdict(record)} if record else notes)


def track_record_of(model: ModelData) -> TrackRecord | None:
    """None if it has none, or if its notes have been spoilt."""
    try:
        stored = model.notes[_KEY]
        steps = [
            StepRecord(s["step"], LevelRecord(**s["warning"]), LevelRecord(**s["suspect"]))
            for s in stored["steps"]
        ]
        curve = [CurvePoint(**point) for point in stored["curve"]]
        record = TrackRecord(stored["seizure_count"], stored["hours"], steps, curve)
        str(record)
        record.at(model.threshold, model)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return record


def with_steps_from_curve(model: ModelData) -> ModelData:
    """For a model whose thresholds have moved since it was tested."""
    record = track_record_of(model)
    if record is None:
        return model
    steps = [
        StepRecord(s.step, *(record.at(each, model) for each in thresholds_at(model, s.step)))
        for s in record.steps
    ]
    return with_track_record(model, replace(record, steps=steps))
