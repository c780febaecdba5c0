"""Training a model and testing it, with every choice made away from the test data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from joblib import delayed

from edge.common.console import progress, reporting, say, warn
from edge.common.errors import EdgeError
from edge.common.processes import in_processes
from edge.model.format import Family
from edge.model.settings import Settings
from edge.model.track_record import with_track_record
from edge.scoring.outcome import Outcome
from edge.scoring.timeline import EVERYTHING, LeftOut
from edge.training.baselines import baseline_outcomes
from edge.training.channel_ranking import RankedChannel, rank_channels
from edge.training.classifiers.learning import Budget
from edge.training.cohort import Cohort, check_mains, check_muscle_band
from edge.training.fit import Fit, fit
from edge.training.origins import recorded_fit
from edge.training.planning.plan import Plan, make_plan, untested, with_usual_split
from edge.training.planning.splits import Split, recorded_hours, seizure_count
from edge.training.thresholds.steps import track_record
from edge.training.tracks import Runner


@dataclass(frozen=True)
class Trained:
    fit: Fit
    runner: Runner
    """On the channel that was chosen."""
    ranking: list[RankedChannel]


@dataclass(frozen=True)
class Tested:
    split: Split
    trained: Trained
    test: list[Outcome]
    baselines: dict[str, list[Outcome]]


@dataclass(frozen=True)
class Experiment:
    cohort: Cohort
    plan: Plan
    main: Trained
    tested: list[Tested]
    left_out: list[LeftOut]

    @property
    def test(self) -> list[Outcome]:
        return [outcome for tested in self.tested for outcome in tested.test]

    @property
    def baselines(self) -> dict[str, list[Outcome]]:
        return {
            name: [outcome for tested in self.tested for outcome in tested.baselines[name]]
            for name in self.tested[0].baselines
        }


@dataclass(frozen=True)
class Recipe:
    """All that is done with one split."""

    settings: Settings
    runner: Runner
    budget: Budget | None = None
    channels: Sequence[str] = ()
    """To choose from."""
    with_baselines: bool = True

    def train(self, split: Split) -> Trained:
        runner, ranking = self.runner, []
        if self.channels:
            ranking = rank_channels(list(self.channels), self.settings, split, runner)
            runner = runner.on_channel(ranking[0].channel)
        return Trained(fit(self.settings, split, runner, self.budget), runner, ranking)

    def test(self, trained: Trained, split: Split) -> Tested:
        whole = [(timeline, EVERYTHING) for timeline, _ in split.test]
        test, baselines = trained.runner.outcomes(trained.fit.model, split.test, whole, "test"), {}
        if self.with_baselines:
            baselines = baseline_outcomes(trained.fit, split, test, trained.runner)
        return Tested(split, trained, test, baselines)

    def fold(self, split: Split) -> tuple[Tested | LeftOut, list[str]]:
        """It may run in another process, so its notices come back with its result."""
        with reporting(progress=False, notify=lambda _: None) as notices:
            try:
                return self.test(self.train(split), split), notices
            except EdgeError as error:
                return untested(split.name, split.test, str(error)), notices


def _for_clips(cohort: Cohort, settings: Settings) -> Settings:
    training = settings.training
    if training.split in ("paper", "forward", "seizure"):
        raise EdgeError(
            f"{cohort.paths} has clips, which have no order in time. Leave out --split"
            f" {training.split}."
        )
    by_person = training.split == "patient" or training.per_patient or training.folds
    if by_person and not cohort.knows_people:
        raise EdgeError(
            f"{cohort.paths} does not say whose each clip is. Leave out --split patient, --folds"
            " and --per-patient."
        )
    if settings.features.set == "relative":
        raise EdgeError(
            f"{cohort.paths} has clips, which are too short to learn a baseline from. Leave out"
            " --features relative."
        )
    say("A clip is too short for a baseline, so this model has its gate always open.")
    return settings.with_gate(always_open=True).with_features(set=settings.features.set or "all")


def _say_family(settings: Settings) -> None:
    keys = ", ".join(settings.wide_band_keys)
    if not keys or not settings.suits_relative:
        return
    if settings.family == Family.RELATIVE:
        warn(f"a detector of the relative family does not read {keys}.")
    elif settings.features.set is None:
        warn(
            f"setting {keys} makes this a detector of the wide-band family, not the usual relative"
            " one. Leave that out, or confirm it with --features all."
        )


def settled(cohort: Cohort, settings: Settings) -> Settings:
    """With what the data decides filled in."""
    if cohort.clips:
        settings = _for_clips(cohort, settings)
    _say_family(settings)
    return with_usual_split(cohort.timelines, settings.with_features(set=settings.feature_set))


def plan_for(cohort: Cohort, settings: Settings) -> tuple[Settings, Plan]:
    settings = settled(cohort, settings)
    try:
        return settings, make_plan(cohort.timelines, settings)
    except EdgeError as error:
        raise EdgeError(f"{cohort.paths} {error}") from None


def _run_folds(recipe: Recipe, folds: list[Split]) -> tuple[list[Tested], list[LeftOut]]:
    tested, failed = [], []
    results = in_processes(delayed(recipe.fold)(fold) for fold in folds)
    for result, notices in progress(results, len(folds), "folds"):
        for notice in notices:
            warn(notice)
        if isinstance(result, Tested):
            tested.append(result)
        else:
            failed.append(result)
    if not tested:
        raise EdgeError(
            f"No patient could be tested. For {failed[-1].patient}: {failed[-1].reason}"
        )
    return tested, failed


def _with_track_record(main: Trained, tested: list[Tested]) -> Trained:
    learnt = main.fit.learnt
    tests = [(t.trained.fit.learnt.model, t.split.test, t.trained.runner) for t in tested]
    model = with_track_record(learnt.model, track_record(learnt.model, tests))
    return replace(main, fit=replace(main.fit, learnt=replace(learnt, model=model)))


def _recorded(trained: Trained, split: Split) -> Trained:
    return replace(trained, fit=recorded_fit(trained.fit, split, trained.runner))


def run_experiment(
    cohort: Cohort,
    settings: Settings,
    budget: Budget | None = None,
    channels: Sequence[str] = (),
    with_baselines: bool = True,
) -> Experiment:
    settings, plan = plan_for(cohort, settings)
    if settings.family == Family.WIDE:
        check_mains(cohort, settings.signal.mains_hz)
    if settings.two_levels:
        check_muscle_band(cohort)
    if any(entry.parts for dataset in cohort.datasets for entry in dataset.entries):
        warn(
            "a wearable's clips hold only its events, so a budget of false alarms that is set on"
            " them is too strict. For one wearer, see `edge personalize`."
        )
    recipe, train = (
        Recipe(settings, cohort.runner, budget, channels, with_baselines),
        plan.main.train,
    )
    say(f"Training on {recorded_hours(train):.1f} h with {seizure_count(train)} seizures.")
    main = recipe.train(plan.main)
    for notice in main.fit.notices:
        warn(notice)
    say("Testing, beside the baselines." if with_baselines else "Testing.")
    if plan.folds:
        tested, failed = _run_folds(recipe, plan.folds)
    else:
        tested, failed = [recipe.test(main, plan.main)], []
    if settings.two_levels:
        main = _with_track_record(main, tested)
    main = _recorded(main, plan.main)
    if settings.training.per_patient:
        tested = [replace(each, trained=_recorded(each.trained, each.split)) for each in tested]
    left_out = [*cohort.left_out, *plan.left_out, *failed]
    if untried := sum(item.hours for item in [*plan.left_out, *failed]):
        warn(f"{untried:.1f} h could not be tested; the results list them as left_out.")
    return Experiment(cohort, plan, main, tested, left_out)
