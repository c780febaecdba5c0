"""Moving a model's operating point to a budget of false alarms. It needs no seizure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edge.model.format import ModelData
from edge.model.levels import log_odds_at, moved_by, probability_at
from edge.scoring.statistics import hours_to_show
from edge.training.thresholds.sweep import Sweep, threshold_range

_STEPS = 160


@dataclass(frozen=True)
class Budgeted:
    model: ModelData
    hours: float
    """With signal."""
    hours_needed: float
    met: bool
    """False if even the strictest setting raises too many."""
    over_by_muscle: int = 0
    """The false alarms that the path for muscle adds beyond the budget."""

    @property
    def notices(self) -> list[str]:
        found = []
        if self.hours < self.hours_needed:
            found.append(
                f"{self.hours:.1f} h of signal are too few to support this budget of false alarms,"
                f" which takes {self.hours_needed:.1f} h. The threshold may have been raised,"
                " but not lowered."
            )
        if self.over_by_muscle:
            found.append(
                "the path for muscle uses up this budget, and no threshold changes that. Check the"
                " recordings for seizures without a label and for bad contact, or choose a stricter"
                " step of sensitivity."
            )
        if not self.met:
            found.append(
                "even the strictest setting raises more false alarms than the budget. Check the"
                " recordings for seizures without a label, and for bad contact."
            )
        elif self.model.tables and probability_at(self.model.threshold, self.model) > 0.97:
            found.append(
                "this budget takes a threshold so high that many seizures may be missed. Check the"
                " recordings for seizures without a label."
            )
        return found


def _candidates(model: ModelData, thresholds: Sequence[int]) -> list[ModelData]:
    """From strict to lenient. A model with no score can only wait for more frames."""
    if not (thresholds or model.tables):
        waits = range(255, 0, -1)
        return [replace(model, alarm_frames=n, leak=min(model.leak, n)) for n in waits]
    thresholds = thresholds or threshold_range(model, _STEPS)
    return [replace(model, threshold=t) for t in sorted({*thresholds, model.threshold})[::-1]]


def within_budget(
    sweep: Sweep,
    per_day: float,
    thresholds: Sequence[int] = (),
    max_time_in_warning: float = 1,
    allowed: int | None = None,
) -> Budgeted:
    """The most lenient setting at which it and all stricter ones keep to the budget.

    Unless `allowed` says otherwise, hours that should hold five false alarms are allowed four: a
    threshold just above the fifth highest is passed five times, on average, in as many new hours.
    """
    model, hours = sweep.model, sweep.hours_with_signal
    hours_needed = hours_to_show(per_day)
    if allowed is None:
        allowed = max(round(per_day * hours / 24) - 1, 0)
    over = max(sweep.muscle_alarms + int(sweep.left_for_trees(allowed)) - allowed, 0)
    candidates, chosen = _candidates(model, thresholds), None
    for candidate in candidates:
        tried = sweep.at(candidate)
        if tried.time_in_warning > max_time_in_warning or tried.tally.false_alarms > allowed + over:
            break
        chosen = candidate
        if (hours < hours_needed or sweep.has_unseen_hours) and candidate == model:
            break
    return Budgeted(chosen or candidates[0], hours, hours_needed, chosen is not None, over)


def tail_threshold(sweep: Sweep, per_day: float) -> int | None:
    """The threshold for a budget, read from a curve through many false alarms.

    A budget of two a day allows five in 60 hours, and where the fifth happens to lie is luck. The
    count falls by a steady factor as the threshold rises, so the twenty highest give a steadier
    answer. None if there are too few hours, or too few false alarms, for that.
    """
    model, expected = sweep.model, per_day * sweep.hours_with_signal / 24
    if sweep.hours_with_signal < hours_to_show(per_day):
        return None
    thresholds, counts, wanted = (
        threshold_range(model, _STEPS),
        [0],
        sweep.left_for_trees(expected - 1),
    )
    for threshold in thresholds:
        count = sweep.at_threshold(threshold).tally.false_alarms - sweep.muscle_alarms
        counts.append(max(count, counts[-1]))
        if counts[-1] >= 2 * wanted + 12:
            break
    else:
        return None
    step = log_odds_at(thresholds[0], model) - log_odds_at(thresholds[1], model)
    mean_excess = step * (sum(counts) / counts[-1] - 0.5)
    rise = mean_excess * math.log(counts[-1] / wanted)
    raised = moved_by(threshold, rise, model)
    return raised if raised < thresholds[0] else None
