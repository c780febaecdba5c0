"""edge.calibrate"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.evaluation import how_counted, run_on
from edge.api.recordings import PathLike, datasets_of, read_options, skips_unusable
from edge.api.shared import ModelLike, as_model, name_of, save_model, workers
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.common.output import refuse_overwrite
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.common.results import Result, attached, optional
from edge.common.words import counted, first_few, lines
from edge.model.format import ModelData
from edge.model.levels import moved_by, probability_at, thresholds_at, with_thresholds
from edge.model.track_record import track_record_of, with_steps_from_curve
from edge.native.runtime import Model, data_of, model_from
from edge.scoring.detection import unmatched_warnings
from edge.scoring.guards import missed_budgets
from edge.scoring.mistakes import Mistake, listed, mistakes
from edge.scoring.outcome import Outcome, as_suspects, unkept_in
from edge.scoring.scorer import scorer_of
from edge.scoring.statistics import Interval, rate_interval, share
from edge.scoring.timeline import EVERYTHING
from edge.training.cohort import Cohort
from edge.training.origins import alarm_of, digests_of, files_seen, recorded
from edge.training.thresholds import calibration
from edge.training.thresholds.sweep import Sweep

_MOST_LISTED, _STEP_BACK_LOG_ODDS = 20, 0.25


@dataclass(frozen=True)
class Cost:
    """On the model's own test data, as its notes carry it."""

    seizure_count: int
    seizures_found: int
    seizures_found_before: int

    def __str__(self) -> str:
        return (
            f"Of the {self.seizure_count} seizures that this model was tested on, the new setting"
            f" finds about {self.seizures_found}, where the old one found"
            f" {self.seizures_found_before}."
        )


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """The figures are those of the recordings that it was calibrated on, so they flatter."""

    id: str
    max_false_alarms_per_day: float
    hours: float
    """With signal."""
    hours_needed: float
    enough_hours: bool
    changed: bool
    probability: float | None
    probability_before: float | None
    alarm_frames: int
    false_alarms: int
    false_alarms_before: int
    false_alarms_per_day: float
    false_alarms_per_day_ci: Interval
    false_alarm_events: list[Mistake]
    """Those before, which drive the new setting."""
    false_warnings_before: int | None = optional()
    suspect_probability: float | None = optional()
    false_suspects: int | None = optional()
    seizure_count: int
    seizures_found: int
    seizures_found_before: int
    test_data: Cost | None = optional()
    over_budget: list[str]
    caveats: list[str]
    model: Model = attached()

    def save(self, path: PathLike, force: bool = False) -> None:
        save_model(self.model, path, force)

    def __str__(self) -> str:
        seizures = "These recordings hold no seizure, so they do not show how many it will find."
        if self.seizure_count:
            seizures = (
                f"It finds {self.seizures_found} of their {counted(self.seizure_count, 'seizure')},"
                f" where it found {self.seizures_found_before}."
            )
        suspects = None
        if self.false_suspects is not None:
            suspects = (
                f"A suspect's threshold is {self.suspect_probability:.3g}, which gives"
                f" {counted(self.false_suspects, 'false suspect')}."
            )
        return lines(
            self._setting(),
            f"In {self.hours:.1f} h of signal that gives"
            f" {counted(self.false_alarms, 'false alarm')},"
            f" where there were {self.false_alarms_before}; at 95% confidence, at most"
            f" {self.false_alarms_per_day_ci[1]:.1f} a day.",
            *self.over_budget,
            how_counted(self.false_warnings_before, self.false_alarms_before),
            suspects,
            seizures,
            str(self.test_data) if self.test_data and self.changed else None,
            self._events(),
        )

    def _setting(self) -> str:
        if not self.changed:
            chance = calibration.most_by_chance(self.max_false_alarms_per_day, self.hours)
            return f"The warning stays as it is: up to {chance} false alarms here could be chance."
        if self.probability is None:
            return f"An alarm now takes {counted(self.alarm_frames, 'frame')}."
        return f"The threshold goes from {self.probability_before:.3g} to {self.probability:.3g}."

    def _events(self) -> str:
        more = len(self.false_alarm_events) - _MOST_LISTED
        if not self.false_alarm_events:
            return ""
        return lines(
            listed("taken for a false alarm", self.false_alarm_events[:_MOST_LISTED]),
            f"--json lists {more} more." if more > 0 else None,
            "Look at them with `edge review`: any of them may be a seizure without a label.",
        )


def _probability(model: ModelData) -> float | None:
    return probability_at(model.threshold, model) if model.tables else None


def _cost(old: ModelData, new: ModelData) -> Cost | None:
    record = track_record_of(old)
    if record is None:
        return None
    before, after = (record.at(each.threshold, old).seizures_found for each in (old, new))
    return Cost(record.seizure_count, after, before)


def _warn_if_stricter(old: ModelData, new: ModelData, cost: Cost | None) -> None:
    if calibration.is_stricter(new, old):
        warn(
            "the model is now stricter, and will miss more seizures. If any of these false alarms"
            f" is a seizure, mark it with `edge review` and calibrate again. {cost or ''}".strip()
        )


def _checked(
    new: ModelData, sweep: Sweep, cohort: Cohort, allowed: float
) -> tuple[ModelData, list[Outcome]]:
    """With what it really does. A warning holds the baseline, so the scores move too. A threshold
    that was lowered, and then raises more than is `allowed`, goes back up in steps."""
    old = sweep.model
    if not new.levels or new == old:
        return new, sweep.at(new).outcomes
    whole = [(timeline, EVERYTHING) for timeline in cohort.timelines]
    while True:
        found = cohort.runner.outcomes(model_from(new), whole, [], "checking")
        if new.threshold >= old.threshold or sweep.scorer.tally(found).false_alarms <= allowed:
            pairs = zip(found, sweep.outcomes, strict=True)
            return new, [replace(own, unkept=first.unkept) for own, first in pairs]
        raised = max(moved_by(new.threshold, _STEP_BACK_LOG_ODDS, new), new.threshold + 1)
        raised = min(raised, old.threshold)
        new = with_steps_from_curve(with_thresholds(new, raised, thresholds_at(new)[1]))


@public
def calibrate(
    model: ModelLike,
    *datasets: Any,
    max_false_alarms_per_day: float,
    max_suspects_per_day: float | None = None,
    output: PathLike | None = None,
    jobs: int | None = None,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Calibration:
    """Moves a model's threshold to a budget of false alarms. It needs no seizure.

    Args:
        max_false_alarms_per_day: The budget.
        max_suspects_per_day: That of the lower level. Without it, that level stays.
        output: The model file to write.
    """
    if not 0 < max_false_alarms_per_day < 1e6:
        raise EdgeError("Make --max-false-alarms-per-day a number above 0, such as 6.")
    if (
        max_suspects_per_day is not None
        and not max_false_alarms_per_day <= max_suspects_per_day < 1e6
    ):
        raise EdgeError("Every warning is a suspect too. Give suspects at least the same budget.")
    if output:
        refuse_overwrite(Path(output), force)
    with reporting(progress) as caveats, workers(jobs):
        loaded, data = as_model(model), datasets_of(datasets, reading)
        old, scorer = data_of(loaded), scorer_of(data_of(loaded))
        if max_suspects_per_day and not old.levels:
            raise EdgeError(f"{name_of(model)} has no suspects. Leave out --max-suspects-per-day.")
        options = read_options(reading, loaded)
        cohort, outcomes = run_on(loaded, data, options, skips_unusable(reading))
        if math.isnan(unkept_in(outcomes).hours):
            raise EdgeError(
                f"{cohort.paths} has clips that give no rate of false alarms to hold to a budget."
                " Give the model that the board held and its whole folder, or whole recordings."
            )
        if unkept_in(outcomes).warnings:
            warn("the threshold is set without those warnings, so it may miss the budget.")
        sweep = Sweep(old, outcomes, scorer)
        if not sweep.hours_with_signal:
            raise EdgeError(
                f"{cohort.paths} has no signal to calibrate on. Check --channel and --unit."
            )
        budgeted = calibration.calibrate(sweep, max_false_alarms_per_day, max_suspects_per_day)
        digests = list(digests_of(cohort.entries, cohort.runner))
        if seen := files_seen(loaded, digests):
            warn(
                f"the model learnt from {first_few(seen)}, where it has too few false alarms, so"
                " the threshold comes out too low for other recordings. Calibrate on new ones."
            )
        allowed = max_false_alarms_per_day * budgeted.hours / 24
        new, again = _checked(budgeted.model, sweep, cohort, allowed)
        cost, calibrated = _cost(old, new), model_from(new)
        for notice in budgeted.notices:
            warn(notice)
        _warn_if_stricter(old, new, cost)
        budgets = {
            "max_false_alarms_per_day": max_false_alarms_per_day,
            "max_suspects_per_day": max_suspects_per_day,
        }
        scores = replace(scorer, budget=max_false_alarms_per_day).scores(again)
        over_budget = missed_budgets(scores, max_false_alarms_per_day, max_suspects_per_day)
        if new != old:
            used = {"alarm": budgets | alarm_of(calibrated)}
            calibrated = recorded(
                calibrated, "calibrate", loaded, settings=used, recordings=digests
            )
    before, after, days = scorer.tally(outcomes), scorer.tally(again), budgeted.hours / 24
    false = after.false_alarms + unkept_in(outcomes).warnings
    if output:
        save_model(calibrated, output, force)
    return Calibration(
        id=f"{calibrated.id:08x}",
        max_false_alarms_per_day=max_false_alarms_per_day,
        hours=budgeted.hours,
        hours_needed=budgeted.hours_needed,
        enough_hours=budgeted.hours >= budgeted.hours_needed,
        changed=(new.threshold, new.alarm_frames) != (old.threshold, old.alarm_frames),
        probability=_probability(new),
        probability_before=_probability(old),
        alarm_frames=new.alarm_frames,
        false_alarms=after.false_alarms,
        false_alarms_before=before.false_alarms,
        false_alarms_per_day=share(false, days),
        false_alarms_per_day_ci=rate_interval(false, days),
        false_alarm_events=mistakes(outcomes, scorer)[0],
        false_warnings_before=unmatched_warnings(outcomes, scorer.task),
        suspect_probability=probability_at(thresholds_at(new)[1], new) if new.levels else None,
        false_suspects=scorer.tally(as_suspects(again)).false_alarms if new.levels else None,
        seizure_count=after.seizure_count,
        seizures_found=after.seizures_found,
        seizures_found_before=before.seizures_found,
        test_data=cost,
        over_budget=over_budget,
        caveats=caveats,
        model=calibrated,
    )
