"""What metrics.json holds."""

from dataclasses import dataclass
from importlib.metadata import version

from edge.common.results import Result, optional
from edge.model.format import Family
from edge.model.levels import probability_at, thresholds_at
from edge.model.settings import Settings, Task
from edge.model.track_record import StepRecord, track_record_of
from edge.scoring.scorer import scorer_for
from edge.scoring.scores import Scores
from edge.scoring.timeline import LeftOut
from edge.training.channel_ranking import RankedChannel
from edge.training.experiment import Experiment, Tested
from edge.training.fit import Fit
from edge.training.planning.plan import split_note
from edge.training.planning.splits import recorded_hours, seizure_count
from edge.training.thresholds.sweep import Sweep
from edge.training.thresholds.trade_off import OperatingPoint, trade_off
from edge.training.tracks import Part

_PACKAGES = ("seizure-edge", "catboost", "treelite", "numpy", "scipy", "scikit-learn")


@dataclass(frozen=True)
class PartSize:
    hours: float
    seizure_count: int


@dataclass(frozen=True)
class Fold:
    name: str
    people: list[str]
    """Those tested."""
    channel: str | None
    probability: float | None
    suspect_probability: float | None = optional()


@dataclass(frozen=True)
class FeatureCount:
    features: int
    auroc: float
    target: str
    flash_bytes: int
    cycles_per_inference: int


@dataclass(frozen=True, kw_only=True)
class Metrics(Result):
    task: Task
    family: Family
    layout: str
    labels_from: list[str]
    simulated: bool
    channel: str | None
    left_out: list[LeftOut]
    gate_always_open: bool
    test: Scores
    validation: Scores
    baselines: dict[str, Scores]
    trade_off: list[OperatingPoint]
    suspect_probability: float | None = optional()
    sensitivity_steps: list[StepRecord] | None = optional()
    split: dict[str, PartSize]
    split_note: str
    folds: list[Fold] | None = optional()
    model_bytes: int
    error_bound: float | None
    importance: dict[str, float] | None
    settings: Settings
    versions: dict[str, str]
    channel_ranking: list[RankedChannel] | None = optional()
    feature_counts: list[FeatureCount] | None = optional()


def _size(part: Part) -> PartSize:
    return PartSize(recorded_hours(part), seizure_count(part))


def _probability(fitted: Fit) -> float | None:
    model = fitted.learnt.model
    return round(probability_at(model.threshold, model), 6) if model.tables else None


def _suspect_probability(fitted: Fit) -> float | None:
    model = fitted.learnt.model
    return round(probability_at(thresholds_at(model)[1], model), 6) if model.levels else None


def _fold(tested: Tested) -> Fold:
    people = sorted({timeline.person for timeline, _ in tested.split.test})
    trained = tested.trained
    channel, fitted = trained.runner.options.channel, trained.fit
    return Fold(
        tested.split.name, people, channel, _probability(fitted), _suspect_probability(fitted)
    )


def _as_chosen(fitted: Fit) -> Settings:
    model, (trees, depth) = fitted.learnt.model, fitted.settings.forest_size
    return fitted.settings.with_training(trees=trees, depth=depth).with_alarm(
        probability=_probability(fitted),
        frames=model.alarm_frames,
        leak=model.leak,
        smoothing_s=fitted.settings.smoothing_s,
        drop_events_s=fitted.settings.drop_events_s,
    )


def measure(experiment: Experiment, feature_counts: list[FeatureCount]) -> Metrics:
    cohort, main, plan = experiment.cohort, experiment.main.fit, experiment.plan
    settings, scorer = main.settings, scorer_for(main.settings)
    tests = [(tested.trained.fit.learnt.model, tested.test) for tested in experiment.tested]
    test_part = [each for tested in experiment.tested for each in tested.split.test]
    record = track_record_of(main.learnt.model)
    return Metrics(
        task=settings.training.task,
        family=settings.family,
        layout=cohort.layout,
        labels_from=cohort.labels_from,
        simulated=cohort.simulated,
        channel=experiment.main.runner.options.channel,
        left_out=experiment.left_out,
        gate_always_open=settings.gate.always_open,
        test=scorer.in_full(experiment.test),
        validation=scorer.scores(main.validation),
        baselines={name: scorer.by_data_set(own) for name, own in experiment.baselines.items()},
        trade_off=trade_off([Sweep(model, own, scorer) for model, own in tests]),
        suspect_probability=_suspect_probability(main),
        sensitivity_steps=record.steps if record else None,
        split={
            "training": _size(plan.main.train),
            "validation": _size(plan.main.validation),
            "test": _size(test_part),
        },
        split_note=split_note(settings, cohort.clips),
        folds=[_fold(tested) for tested in experiment.tested] if plan.folds else None,
        model_bytes=len(bytes(main.model)),
        error_bound=main.learnt.error_bound,
        importance=main.learnt.importance,
        settings=_as_chosen(main),
        versions={name: version(name) for name in _PACKAGES},
        channel_ranking=experiment.main.ranking or None,
        feature_counts=feature_counts or None,
    )
