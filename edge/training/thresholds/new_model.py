"""A new model's alarm settings, from what its classifier did on validation data."""

from dataclasses import replace

from edge.model.format import ModelData
from edge.model.frames import FRAME_S
from edge.model.levels import (
    moved_by,
    probability_at,
    score_at,
    smooths,
    with_smoothing,
    with_thresholds,
)
from edge.model.settings import Settings
from edge.scoring.outcome import Outcome, counted_hours
from edge.scoring.scorer import scorer_for
from edge.training.thresholds.by_budget import tail_threshold, within_budget
from edge.training.thresholds.by_merit import best_by_merit
from edge.training.thresholds.sweep import Sweep

_FEWEST_HOURS = 0.5
_USUAL_SUSPECT_LOG_ODDS = 1.5
"""Below the warning, where there are too few hours to measure it."""


def _for_budget(sweep: Sweep, per_day: float, ceiling: float) -> tuple[Sweep, list[str]]:
    """`ceiling` is for the time in warning."""
    threshold = tail_threshold(sweep, per_day) if sweep.model.levels else None
    if (
        threshold is not None
        and (fitted := sweep.at_threshold(threshold)).time_in_warning <= ceiling
    ):
        return fitted, []
    budgeted = within_budget(sweep, per_day, max_time_in_warning=ceiling)
    return sweep.at(budgeted.model), budgeted.notices


def _at_even_odds(sweep: Sweep) -> Sweep:
    """On minutes of data most thresholds tie, and the pick among them is chance. This one is 0.5,
    or higher if even those minutes hold a false alarm."""
    even = sweep.at_threshold(score_at(0.5, sweep.model))
    is_higher = sweep.model.threshold > even.model.threshold
    return sweep if even.tally.false_alarms and is_higher else even


def _with_suspect(sweep: Sweep, settings: Settings) -> ModelData:
    model, alarm = sweep.model, settings.alarm
    usual = sweep.at_suspect(moved_by(model.threshold, -_USUAL_SUSPECT_LOG_ODDS, model))
    lower, _ = _for_budget(usual, settings.suspects_per_day, alarm.max_time_in_warning)
    model = with_thresholds(model, model.threshold, lower.model.threshold)
    assert model.levels
    levels = replace(
        model.levels,
        hold_frames=round(alarm.hold_baseline_s / FRAME_S),
        blind_frames=round(alarm.hold_warning_s / FRAME_S),
    )
    return replace(model, levels=levels)


def with_alarm(
    model: ModelData, outcomes: list[Outcome], settings: Settings
) -> tuple[ModelData, list[str]]:
    """And what there is to say about them."""
    model, notices = with_smoothing(model, settings.smoothing_s), list[str]()
    sweep = best_by_merit(Sweep(model, outcomes, scorer_for(settings)), settings.alarm)
    hours, is_chosen = counted_hours(outcomes), settings.alarm.probability is None
    if is_chosen and smooths(model) and hours < _FEWEST_HOURS and not outcomes[0].timeline.is_clip:
        sweep = _at_even_odds(sweep)
        probability = probability_at(sweep.model.threshold, model)
        notices.append(
            f"{60 * hours:.0f} min of validation data are too little to choose a threshold from, so"
            f" it is {probability:.2f}, and its false alarms are"
            " unknown. Add background; or for one wearer, use `edge personalize`."
        )
    if per_day := settings.alarm.max_false_alarms_per_day:
        sweep, more = _for_budget(sweep, per_day, settings.alarm.max_time_in_warning)
        notices += more
    return _with_suspect(sweep, settings) if model.levels else sweep.model, notices
