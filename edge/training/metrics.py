"""What metrics.json holds."""

from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version

from edge.common.console import warn
from edge.common.results import Result, optional
from edge.common.words import counted, in_a_row
from edge.model.format import Family
from edge.model.settings import Settings, Task
from edge.model.track_record import StepRecord, track_record_of
from edge.scoring.comparison import Verdict, verdict
from edge.scoring.guards import missed_budgets, warn_of_few_hours
from edge.scoring.scorer import scorer_for
from edge.scoring.scores import Scores
from edge.scoring.timeline import LeftOut
from edge.training.baselines import NAMES
from edge.training.channel_ranking import RankedChannel
from edge.training.experiment import Experiment, Tested
from edge.training.origins import probabilities_of, settings_as_used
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


@dataclass(frozen=True)
class Cost:
    """Of the compiled library, as `edge bench` measures it in an emulator."""

    target: str
    optimize: str
    flash_bytes: int | None = None
    """Each figure is None if the model could not be built and run."""
    ram_bytes: int | None = None
    stack_bytes: int | None = None
    instructions_per_second: int | None = None
    instructions_per_inference: int | None = None
    mean_instructions_per_second: int | None = None
    """With the gate open as often as on the test data."""

    def __str__(self) -> str:
        if self.flash_bytes is None:
            return f"Its cost on a {self.target} is not known."
        return (
            f"On an emulated {self.target} it takes {self.flash_bytes:,} bytes of flash,"
            f" {self.ram_bytes:,} of RAM besides the stack, and"
            f" {self.mean_instructions_per_second:,} instructions a second."
        )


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
    against_baselines: dict[str, Verdict]
    over_budget: list[str]
    """On test data."""
    caveats: list[str]
    trade_off: list[OperatingPoint]
    suspect_probability: float | None = optional()
    sensitivity_steps: list[StepRecord] | None = optional()
    split: dict[str, PartSize]
    split_note: str
    folds: list[Fold] | None = optional()
    model_bytes: int
    cost: Cost
    estimator: str | None
    trees: int | None
    error_bound: float | None
    checked_against: str | None
    largest_difference: float | None
    importance: dict[str, float] | None
    settings: Settings
    versions: dict[str, str]
    channel_ranking: list[RankedChannel] | None = optional()
    feature_counts: list[FeatureCount] | None = optional()

    def shortfall(self, name: str) -> str:
        """How the model stands to a baseline that it does not beat."""
        counts = f"it finds {_in_short(self.test)}, against {_in_short(self.baselines[name])}"
        if self.against_baselines[name] == "worse":
            return f"The model is worse than {NAMES[name]}: {counts}."
        return f"The model does not beat {NAMES[name]}: {counts}. Within chance, that is a tie."

    @property
    def baselines_in_words(self) -> list[str]:
        beaten = [NAMES[n] for n, found in self.against_baselines.items() if found == "better"]
        others = [n for n, found in self.against_baselines.items() if found != "better"]
        opening = f"The model beats {len(beaten)} of the {len(self.baselines)} baselines"
        opening += f": {in_a_row(beaten)}." if beaten else "."
        return [opening, *map(self.shortfall, others)]


def _in_short(scores: Scores) -> str:
    if scores.improvement_over_chance_ci:
        return f"{scores.seizures_found} with {scores.time_in_warning:.0%} of the time in warning"
    return f"{scores.seizures_found} with {counted(scores.false_alarms, 'false alarm')}"


def _size(part: Part) -> PartSize:
    return PartSize(recorded_hours(part), seizure_count(part))


def _fold(tested: Tested) -> Fold:
    people = sorted({timeline.person for timeline, _ in tested.split.test})
    trained = tested.trained
    probabilities = probabilities_of(trained.fit.learnt.model)
    return Fold(tested.split.name, people, trained.runner.options.channel, *probabilities)


def _library_version(settings: Settings) -> dict[str, str]:
    name = settings.training.classifier
    return {name: import_module(name).__version__} if name in ("lightgbm", "xgboost") else {}


def _budgets_missed(test: Scores, settings: Settings) -> list[str]:
    alarm = settings.alarm
    has_budget = alarm.max_false_alarms_per_day or alarm.max_suspects_per_day
    suspects = settings.suspects_per_day if has_budget else None
    return missed_budgets(test, alarm.max_false_alarms_per_day, suspects, alarm.max_time_in_warning)


def measure(experiment: Experiment, cost: Cost, feature_counts: list[FeatureCount]) -> Metrics:
    """It warns of what falls short. The caller adds the `caveats`."""
    cohort, main, plan = experiment.cohort, experiment.main.fit, experiment.plan
    settings, scorer = main.settings, scorer_for(main.settings)
    tests = [(tested.trained.fit.learnt.model, tested.test) for tested in experiment.tested]
    test_part = [each for tested in experiment.tested for each in tested.split.test]
    record = track_record_of(main.learnt.model)
    test, checked = scorer.in_full(experiment.test), main.learnt.checked
    warn_of_few_hours(test)
    if main.learnt.model.tables and test.auroc < 0.5:
        warn(
            f"with an AUROC of {test.auroc:.2f} on test data, the classifier ranks frames worse"
            " than chance. Whatever is found is then the work of the gate or the path for muscle."
        )
    metrics = Metrics(
        task=settings.training.task,
        family=settings.family,
        layout=cohort.layout,
        labels_from=cohort.labels_from,
        simulated=cohort.simulated,
        channel=experiment.main.runner.options.channel,
        left_out=experiment.left_out,
        gate_always_open=settings.gate.always_open,
        test=test,
        validation=scorer.scores(main.validation),
        baselines={name: scorer.by_data_set(own) for name, own in experiment.baselines.items()},
        against_baselines={
            name: verdict(experiment.test, own, scorer)
            for name, own in experiment.baselines.items()
        },
        over_budget=_budgets_missed(test, settings),
        caveats=[],
        trade_off=trade_off([Sweep(model, own, scorer) for model, own in tests]),
        suspect_probability=probabilities_of(main.learnt.model)[1],
        sensitivity_steps=record.steps if record else None,
        split={
            "training": _size(plan.main.train),
            "validation": _size(plan.main.validation),
            "test": _size(test_part),
        },
        split_note=split_note(settings, cohort.clips),
        folds=[_fold(tested) for tested in experiment.tested] if plan.folds else None,
        model_bytes=len(bytes(main.model)),
        cost=cost,
        estimator=main.learnt.estimator,
        trees=main.learnt.trees,
        error_bound=main.learnt.error_bound,
        checked_against=checked.library if checked else None,
        largest_difference=checked.largest_difference if checked else None,
        importance=main.learnt.importance,
        settings=settings_as_used(main),
        versions={name: version(name) for name in _PACKAGES} | _library_version(settings),
        channel_ranking=experiment.main.ranking or None,
        feature_counts=feature_counts or None,
    )
    for name, found in metrics.against_baselines.items():
        # The gate is there to save power, so a tie with no gate is no fault.
        if found == "worse" or (found == "tie" and name != "no_gate"):
            warn(metrics.shortfall(name))
    return metrics
