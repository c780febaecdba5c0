"""One model from one split: gate, classifier, then alarm. It never reads the test part."""

from dataclasses import dataclass, replace

import numpy as np

from edge.common.errors import EdgeError
from edge.model.design import design
from edge.model.format import ModelData
from edge.model.memory import gate_window_bytes
from edge.model.settings import Settings
from edge.native.runtime import Model, model_from
from edge.scoring.frames import open_scores
from edge.scoring.outcome import Outcome
from edge.scoring.replay import realarmed
from edge.scoring.statistics import auroc
from edge.training.classifiers.forests import Learnt
from edge.training.classifiers.learning import Budget, Lesson, learn
from edge.training.gate_tuning import (
    MAX_WINDOW_BYTES,
    GateTrials,
    Trial,
    trial_count,
    tune_gate,
)
from edge.training.planning.splits import Split
from edge.training.thresholds.new_model import with_alarm
from edge.training.tracks import Part, Runner


@dataclass(frozen=True)
class Fewer:
    """A model with only its best features, and its AUROC on validation data."""

    features: int
    model: Model
    auroc: float


@dataclass(frozen=True)
class Fit:
    settings: Settings
    """With the tuned gate."""
    learnt: Learnt
    validation: list[Outcome]
    trials: list[Trial]
    by_feature_count: list[Fewer]
    notices: list[str]
    """About its size and its thresholds."""

    @property
    def model(self) -> Model:
        return model_from(self.learnt.model)


def with_tuned_gate(
    settings: Settings, train: Part, runner: Runner, budget: Budget | None = None
) -> tuple[Settings, list[Trial]]:
    if not trial_count(settings):
        return settings, []
    room = MAX_WINDOW_BYTES
    if budget and (spare := budget.spare_ram(model_from(design(settings)))) is not None:
        room = min(room, gate_window_bytes(settings.gate.tw, settings.gate.skip) + max(spare, 0))
    tracks = runner.tracks(model_from(design(settings.with_features(set="basic"))), train, "curves")
    patients = [
        GateTrials(track, spans, settings) for track, (_, spans) in zip(tracks, train, strict=True)
    ]
    trials = tune_gate(patients, settings, room)
    return replace(settings, gate=max(trials, key=lambda trial: trial.merit).gate), trials


def _validate(model: ModelData, split: Split, runner: Runner, scale: int) -> list[Outcome]:
    """With the scores on the given scale."""
    needs_past = model.has_relative or not model.always_open
    worn = split.train if needs_past else []
    outcomes = runner.outcomes(model_from(model), split.validation, worn, "validation")
    ratio = scale / model.score_scale
    return [
        replace(o, scores=np.rint(o.scores * ratio).astype(np.int32), score_scale=scale)
        for o in outcomes
    ]


def _feature_sweep(
    final: Lesson, rounds: list[tuple[Lesson, Split]], runner: Runner
) -> list[Fewer]:
    sweep = []
    for count, model in final.by_feature_count.items():
        outcomes = [
            outcome
            for lesson, split in rounds
            for outcome in _validate(
                lesson.by_feature_count[count], split, runner, model.score_scale
            )
        ]
        sweep.append(Fewer(count, model_from(model), auroc(*open_scores(outcomes))))
    return sweep


def fit(settings: Settings, split: Split, runner: Runner, budget: Budget | None = None) -> Fit:
    settings, trials = with_tuned_gate(settings, split.train, runner, budget)
    final = learn(settings, split, runner, budget)
    model = final.learnt.model
    if budget and (excess := budget.excess(model_from(model))):
        raise EdgeError(
            f"The model cannot be made to fit: at its smallest, {excess}. Raise that limit."
        )
    rounds = [(learn(settings, inner, runner, budget), inner) for inner in split.inner]
    rounds = rounds or [(final, split)]
    outcomes = [
        outcome
        for lesson, own in rounds
        for outcome in _validate(lesson.learnt.model, own, runner, model.score_scale)
    ]
    model, notices = with_alarm(model, outcomes, settings)
    notes = {"classifier": settings.training.classifier, "channel": runner.options.channel}
    model = replace(model, notes=model.notes | notes)
    return Fit(
        settings=settings,
        learnt=replace(final.learnt, model=model),
        validation=realarmed(outcomes, model),
        trials=trials,
        by_feature_count=_feature_sweep(final, rounds, runner),
        notices=final.notices + notices,
    )
