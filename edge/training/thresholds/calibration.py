"""What `edge calibrate` does: moving a finished model to a budget, without blinding it.

What looks like a false alarm may be a seizure that nobody labelled, and a threshold above that
misses most others. So a few events too many are taken for chance, and move nothing.
"""

from dataclasses import replace

from scipy.stats import poisson

from edge.model.format import ModelData
from edge.model.levels import thresholds_at, with_thresholds
from edge.model.track_record import with_steps_from_curve
from edge.training.thresholds.by_budget import Budgeted, within_budget
from edge.training.thresholds.sweep import Sweep

_CONFIDENCE, _NEVER_EVIDENCE = 0.95, 2


def most_by_chance(per_day: float, hours: float) -> int:
    """A model that keeps to the budget raises more than this in one such stretch out of twenty."""
    return max(int(poisson.ppf(_CONFIDENCE, per_day * hours / 24)), _NEVER_EVIDENCE)


def _one_level(sweep: Sweep, per_day: float) -> Budgeted:
    model, budgeted = sweep.model, within_budget(sweep, per_day)
    chance, new = most_by_chance(per_day, budgeted.hours), budgeted.model
    if sweep.tally.false_alarms <= chance:
        return replace(budgeted, model=model, met=True) if is_stricter(new, model) else budgeted
    if budgeted.hours < budgeted.hours_needed:
        return within_budget(sweep, per_day, allowed=chance)
    return budgeted


def is_stricter(new: ModelData, old: ModelData) -> bool:
    return new.threshold > old.threshold or new.alarm_frames > old.alarm_frames


def calibrate(sweep: Sweep, per_day: float, suspects_per_day: float | None) -> Budgeted:
    """The other steps of sensitivity follow. With no budget for suspects, that level stays."""
    budgeted, old = _one_level(sweep, per_day), thresholds_at(sweep.model)
    suspect = old[1]
    if suspects_per_day:
        suspect = _one_level(sweep.at_suspect(suspect), suspects_per_day).model.threshold
    new = budgeted.model.threshold, suspect
    if sweep.model.levels is None or new == old:
        return budgeted
    return replace(budgeted, model=with_steps_from_curve(with_thresholds(budgeted.model, *new)))
