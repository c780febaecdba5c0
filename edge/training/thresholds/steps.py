"""What a detector found and cost on test data, at each step of sensitivity and along its threshold.
The model carries both in its notes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edge.model.format import STEPS, ModelData
from edge.model.levels import at_sensitivity, log_odds_at, moved_by
from edge.model.track_record import CurvePoint, LevelRecord, StepRecord, TrackRecord
from edge.native.runtime import model_from
from edge.scoring.detection import detection_scores
from edge.scoring.outcome import Outcome, as_suspects, counted_hours
from edge.scoring.scorer import scorer_of
from edge.scoring.timeline import EVERYTHING
from edge.training.thresholds.sweep import Sweep, pooled
from edge.training.tracks import Part, Runner

_CURVE_LOG_ODDS = np.arange(-3, 3.1, 0.25).tolist()


def _level(outcomes: list[Outcome]) -> LevelRecord:
    scores, days = detection_scores(outcomes), counted_hours(outcomes) / 24
    found = scores.labelled_seizures_found or 0
    return LevelRecord(found, round(scores.false_alarms / days, 2), scores.median_delay_s)


def _run(model: ModelData, part: Part, runner: Runner) -> list[Outcome]:
    whole = [(timeline, EVERYTHING) for timeline, _ in part]
    return runner.outcomes(model_from(model), part, whole, "sensitivity")


def _moved_threshold(log_odds: float, model: ModelData) -> int:
    return moved_by(model.threshold, log_odds, model)


def track_record(
    shipped: ModelData, tests: Sequence[tuple[ModelData, Part, Runner]]
) -> TrackRecord:
    """Each of `tests` is a fold's model, with its test data. Each step is a run of its own, since
    a warning holds the baseline and so moves later scores."""
    by_step = {
        step: [_run(at_sensitivity(model, step), part, runner) for model, part, runner in tests]
        for step in STEPS
    }
    steps = []
    for step, folds in by_step.items():
        outcomes = [outcome for fold in folds for outcome in fold]
        steps.append(StepRecord(step, _level(outcomes), _level(as_suspects(outcomes))))
    curve, models = [], [model for model, _, _ in tests]
    sweeps = [Sweep(m, own, scorer_of(m)) for m, own in zip(models, by_step[0], strict=True)]
    for move in _CURVE_LOG_ODDS:
        swept = pooled(sweeps, partial(_moved_threshold, move)).outcomes
        at, level = round(log_odds_at(shipped.threshold, shipped) + move, 3), _level(swept)
        curve.append(CurvePoint(at, level.seizures_found, level.false_alarms_per_day))
    seizures = detection_scores(outcomes).labelled_seizures or 0
    return TrackRecord(seizures, round(counted_hours(outcomes), 3), steps, curve)
