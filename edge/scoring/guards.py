"""What scores must not pass over in silence."""

from dataclasses import replace
from math import nan
from typing import TypeVar

from edge.common.console import warn
from edge.common.words import counted
from edge.scoring.scores import Scores

S = TypeVar("S", bound=Scores)


def warn_of_few_hours(scores: Scores) -> None:
    if scores.lacks_hours:
        warn(
            f"{scores.hours:.1f} h are too few for a rate of false alarms, which may be anywhere"
            f" from {scores.rate()} a day. It takes {scores.hours_needed:.0f} h of signal: add"
            " background, asleep and awake."
        )


def missed_budgets(
    scores: Scores,
    alarms_a_day: float | None,
    suspects_a_day: float | None,
    time_in_warning: float = 1,
) -> list[str]:
    """Warns of each too."""
    missed = []
    levels = (
        (scores, alarms_a_day, "false alarm"),
        (scores.suspect, suspects_a_day, "false suspect"),
    )
    for level, budget, what in levels:
        if level and budget and level.false_alarms_per_day > budget:
            missed.append(
                f"The budget of {budget:g} {what}s a day is missed, with"
                f" {counted(level.false_alarms, what)} in {scores.hours:.1f} h"
                f" ({scores.rate(level)} a day)."
            )
    if scores.time_in_warning > time_in_warning:
        missed.append(
            f"The ceiling of {time_in_warning:.1%} of the time in warning is missed, with"
            f" {scores.time_in_warning:.1%}."
        )
    for each in missed:
        warn(each)
    return missed


def without_p_values(scores: S) -> S:
    """For a predictor on data that it learnt from."""
    if scores.p_value is None:
        return scores

    def each(groups: dict[str, Scores] | None) -> dict[str, Scores] | None:
        return groups and {name: without_p_values(own) for name, own in groups.items()}

    return replace(
        scores,
        p_value=nan,
        p_value_shifted=None if scores.p_value_shifted is None else nan,
        every_seizure=scores.every_seizure and replace(scores.every_seizure, p_value=nan),
        patients=each(scores.patients),
        data_sets=each(scores.data_sets),
    )
