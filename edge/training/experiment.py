"""The whole of `edge train`, and of `edge evaluate`."""

from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from typing import Any

from joblib import Parallel, delayed

from edge.common.console import progress, say, warn
from edge.common.errors import EdgeError
from edge.model.design import scoring_rules
from edge.model.frames import FRAME_S
from edge.model.settings import Settings
from edge.native.runtime import Model, data_of
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer
from edge.scoring.timeline import EVERYTHING, LeftOut
from edge.training.baselines import baseline_outcomes
from edge.training.calibration import probability_at
from edge.training.cohort import Cohort
from edge.training.fit import Budget, Fit, fit, scorer_for
from edge.training.splits import Split, make_splits, seizure_count
from edge.training.tracks import Runner


@dataclass(frozen=True)
class Tested:
    name: str
    fit: Fit
    test: list[Outcome]
    baselines: dict[str, list[Outcome]]


@dataclass(frozen=True)
class Experiment:
    cohort: Cohort
    split: Split
    main: Fit
    tested: list[Tested]
    metrics: dict[str, Any]


def settings_for(cohort: Cohort, settings: Settings) -> Settings:
    if not cohort.dataset.clips:
        return settings
    if settings.training.split == "paper":
        raise EdgeError(
            f"{cohort.dataset.path} has clips, which have no order in time. Leave out --split"
            " paper."
        )
    nameless = cohort.dataset.layout != "Kaggle"
    if nameless and (settings.training.split == "patient" or settings.training.per_patient):
        raise EdgeError(
            f"{cohort.dataset.path} does not say whose each clip is. Leave out --split patient and"
            " --per-patient."
        )
    warn("a clip is too short for a baseline, so this model has its gate always open.")
    return settings.with_gate(always_open=True)


def split_cohort(cohort: Cohort, settings: Settings) -> tuple[Split, list[Split], list[LeftOut]]:
    try:
        return make_splits(cohort.timelines, settings)
    except EdgeError as error:
        raise EdgeError(f"{cohort.dataset.path} {error}") from None


def _test(fitted: Fit, split: Split, runner: Runner) -> Tested:
    whole = [(timeline, EVERYTHING) for timeline, _ in split.test]
    test = runner.outcomes(fitted.model, split.test, whole, "test")
    return Tested(split.name, fitted, test, baseline_outcomes(fitted, split, test, runner))


def _run_fold(
    settings: Settings, fold: Split, runner: Runner, budget: Budget | None
) -> Tested | LeftOut:
    try:
        return _test(fit(settings, fold, runner, budget), fold, runner)
    except EdgeError as error:
        hours = sum(timeline.recorded_s(spans) for timeline, spans in fold.test) / 3600
        return LeftOut(fold.name, "the test", str(error), hours, seizure_count(fold.test))


def _provenance(cohort: Cohort, left_out: list[LeftOut]) -> dict[str, Any]:
    return {
        "layout": cohort.dataset.layout,
        "simulated": cohort.dataset.simulated,
        "channel": cohort.runner.options.channel,
        "left_out": [asdict(item) for item in left_out],
    }


def train(cohort: Cohort, settings: Settings, budget: Budget | None = None) -> Experiment:
    settings = settings_for(cohort, settings)
    split, folds, left_out = split_cohort(cohort, settings)
    sizes = {
        name: {
            "hours": sum(t.recorded_s(s) for t, s in part) / 3600,
            "seizure_count": seizure_count(part),
        }
        for name, part in split.parts.items()
    }
    say("Training on {hours:.1f} h with {seizure_count} seizures.".format(**sizes["training"]))
    main = fit(settings, split, cohort.runner, budget)
    say("Testing, beside three baselines.")
    if folds:
        jobs = (delayed(_run_fold)(settings, fold, cohort.runner, budget) for fold in folds)
        results = list(progress(Parallel(return_as="generator")(jobs), len(folds), "folds"))
        tested = [result for result in results if isinstance(result, Tested)]
        left_out += [result for result in results if isinstance(result, LeftOut)]
        if not tested:
            raise EdgeError(
                f"No patient could be tested. For {left_out[-1].patient}: {left_out[-1].reason}"
            )
    else:
        tested = [_test(main, split, cohort.runner)]

    scorer = scorer_for(settings)
    metrics = {
        "task": settings.training.task,
        **_provenance(cohort, cohort.left_out + left_out),
        "gate_always_open": settings.gate.always_open,
        "test": scorer.with_patients([outcome for t in tested for outcome in t.test]),
        "validation": scorer.measures(main.validation),
        "baselines": {
            name: scorer.measures([outcome for t in tested for outcome in t.baselines[name]])
            for name in tested[0].baselines
        },
        "split": sizes,
        "model_bytes": len(bytes(main.model)),
        "error_bound": main.learnt.error_bound,
        "importance": main.learnt.importance,
        "settings": asdict(_as_calibrated(main)),
        "versions": {
            name: version(name)
            for name in ("seizure-edge", "catboost", "treelite", "numpy", "scipy", "scikit-learn")
        },
    }
    return Experiment(cohort, split, main, tested, metrics)


def _as_calibrated(fitted: Fit) -> Settings:
    model = fitted.learnt.model
    probability = round(probability_at(model.threshold, model), 6) if model.tables else None
    alarm = replace(
        fitted.settings.alarm, probability=probability, frames=model.alarm_frames, leak=model.leak
    )
    return replace(fitted.settings, alarm=alarm)


def evaluate(model: Model, cohort: Cohort) -> dict[str, Any]:
    task, labels = scoring_rules(data_of(model))
    outcomes = cohort.runner.outcomes(
        model, [(t, EVERYTHING) for t in cohort.timelines], [], "running"
    )
    scorer = Scorer(task, labels, data_of(model).warning_frames * FRAME_S)
    return {"task": task, **scorer.with_patients(outcomes), **_provenance(cohort, cohort.left_out)}
