"""What the model has to beat, each with its alarm chosen and tested as the model is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.model.design import design
from edge.model.format import Family, Kind, ModelData
from edge.model.frames import GATE_OPEN, NO_SIGNAL, SUSPECT, TREND_UNSTABLE, WARNING
from edge.model.settings import Alarm, Features, Gate, Settings
from edge.native.runtime import model_from
from edge.scoring.labels import frames_between
from edge.scoring.outcome import Outcome
from edge.scoring.replay import realarmed
from edge.scoring.scorer import scorer_for
from edge.scoring.timeline import EVERYTHING
from edge.training.fit import Fit, fit
from edge.training.planning.splits import Split
from edge.training.thresholds.by_budget import within_budget
from edge.training.thresholds.by_merit import best_by_merit
from edge.training.thresholds.sweep import Sweep
from edge.training.tracks import Runner, Scores

NAMES = {
    "line_length": "a threshold on line length",
    "after_seizure": "a warning after every seizure",
    "older_rule": "the paper's older rule",
    "gate_alone": "the gate alone",
    "no_gate": "our CatBoost with no gate",
}
TITLES = {key: name[0].upper() + name[1:] for key, name in NAMES.items()}


def _by_flag(outcomes: list[Outcome], flag: int) -> list[Outcome]:
    """The scores that the core gives as a rule or as a bare gate."""
    return [
        replace(o, scores=(o.has(GATE_OPEN) & o.has(flag)).astype(np.int32), score_scale=1)
        for o in outcomes
    ]


def _with_best_alarm(
    settings: Settings,
    validation: list[Outcome],
    test: list[Outcome],
    thresholds: Sequence[int] = (),
) -> list[Outcome]:
    model, scorer = replace(design(settings), levels=None, format4=None), scorer_for(settings)
    best = best_by_merit(Sweep(model, validation, scorer), settings.alarm, thresholds[::8])
    if per_day := settings.alarm.max_false_alarms_per_day:
        return realarmed(test, within_budget(best, per_day, thresholds).model)
    return realarmed(test, best.model)


def _probe(
    model: ModelData, split: Split, runner: Runner, scores: Scores | None = None
) -> tuple[list[Outcome], list[Outcome]]:
    """On validation data, and on test data."""
    loaded, whole = model_from(model), [(timeline, EVERYTHING) for timeline, _ in split.test]
    return (
        runner.outcomes(loaded, split.validation, split.train, "a baseline", scores),
        runner.outcomes(loaded, split.test, whole, "a baseline", scores),
    )


def _line_length_of(records: Array) -> Array:
    return records["trend"][:, 2]


def _line_length(settings: Settings, split: Split, runner: Runner) -> list[Outcome]:
    """Two seconds of line length over its own running baseline. A clip is too short for a baseline,
    so there it is the line length itself."""
    clips = split.test[0][0].is_clip
    bare = replace(
        settings.with_training(classifier="gate"),
        signal=replace(settings.signal, input_stage=True),
        gate=Gate(always_open=True),
        features=Features(set="basic" if clips else "relative"),
    )
    validation, test = _probe(design(bare), split, runner, _line_length_of)
    seen = np.concatenate([o.scores[o.has(GATE_OPEN)] for o in validation] + [np.zeros(1)])
    thresholds = np.linspace(np.median(seen), min(seen.max(), np.median(seen) + 1280), 97)
    warnings = _with_best_alarm(bare, validation, test, thresholds.astype(int).tolist())
    if not settings.two_levels:
        return warnings
    lenient = bare.with_alarm(max_false_alarms_per_day=settings.suspects_per_day)
    suspects = _with_best_alarm(lenient, validation, test, thresholds.astype(int).tolist())
    return [
        replace(o, flags=np.where(lower.has(WARNING), o.flags | SUSPECT, o.flags), two_levels=True)
        for o, lower in zip(warnings, suspects, strict=True)
    ]


def _after_seizure(settings: Settings, test: list[Outcome]) -> list[Outcome]:
    """A perfect detector, whose alarms are taken for a predictor's. It has no foresight at all."""
    marked = []
    for o in test:
        scores = np.zeros(len(o.scores), np.int32)
        for seizure in o.timeline.seizures:
            scores[frames_between(o.time_s, seizure.onset_s, seizure.end_s)] = 1
        flags = np.where(o.has(NO_SIGNAL), NO_SIGNAL, GATE_OPEN).astype(np.uint8)
        marked.append(replace(o, flags=flags, scores=scores, score_scale=1))
    return realarmed(marked, replace(design(settings), alarm_frames=1, leak=1))


def _older_rule(
    settings: Settings, fitted: Fit, split: Split, test: list[Outcome], runner: Runner
) -> list[Outcome]:
    validation = fitted.validation
    if settings.family == Family.RELATIVE:  # which has neither trend nor curve
        rule = replace(design(settings.with_features(set="basic")), classifier=Kind.RULE)
        validation, test = _probe(rule, split, runner)
    return _with_best_alarm(
        settings, _by_flag(validation, TREND_UNSTABLE), _by_flag(test, TREND_UNSTABLE)
    )


def _no_gate(
    settings: Settings, split: Split, test: list[Outcome], runner: Runner
) -> list[Outcome]:
    """By our own recipe, whatever the user's classifier is."""
    ungated = settings.with_gate(always_open=True)
    ungated = ungated.with_training(classifier="catboost", parameters={}, estimator=None)
    if ungated == settings and settings.training.estimator is None:
        return test
    rival = fit(ungated.with_features(keep=None), split, runner).model
    # With no gate only the relative features have a past to carry.
    relative = settings.feature_set == "relative"
    worn = [(timeline, EVERYTHING) for timeline, _ in split.test] if relative else []
    return runner.outcomes(rival, split.test, worn, "test with no gate")


def baseline_outcomes(
    fitted: Fit, split: Split, test: list[Outcome], runner: Runner
) -> dict[str, list[Outcome]]:
    # A baseline that cannot meet the ceiling is still shown, with its time in warning.
    settings = fitted.settings.with_alarm(max_time_in_warning=Alarm.max_time_in_warning)
    found = {}
    if settings.training.task == "detect":
        found["line_length"] = _line_length(settings.with_alarm(probability=None), split, runner)
    elif not split.test[0][0].is_clip:
        found["after_seizure"] = _after_seizure(settings, test)
    found["older_rule"] = _older_rule(settings, fitted, split, test, runner)
    found["gate_alone"] = _with_best_alarm(
        settings, _by_flag(fitted.validation, GATE_OPEN), _by_flag(test, GATE_OPEN)
    )
    return found | {"no_gate": _no_gate(settings, split, test, runner)}
