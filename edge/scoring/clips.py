"""Scoring clips: a positive clip is one seizure, and any other with an alarm is one false alarm."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from edge.model.frames import ALARM
from edge.model.settings import Task
from edge.scoring.outcome import Outcome, grouped
from edge.scoring.scores import EventScores, Tally
from edge.scoring.statistics import median_or_none, p_value_of_sum, share, share_interval


@dataclass(frozen=True)
class _Counts:
    found: int
    positives: int
    false: int
    others: int


def _counts(outcomes: list[Outcome]) -> _Counts:
    positive = [bool(o.has(ALARM).any()) for o in outcomes if o.timeline.positive]
    others = [bool(o.has(ALARM).any()) for o in outcomes if not o.timeline.positive]
    return _Counts(sum(positive), len(positive), sum(others), len(others))


def _by_patient(outcomes: list[Outcome]) -> list[_Counts]:
    return [_counts(own) for own in grouped(outcomes, lambda t: t.patient).values()]


def clip_tally(outcomes: list[Outcome]) -> Tally:
    """Clips have no clock, so chance is how often the same patient's other clips raise an alarm.
    For a patient who has no others, nothing shows that an alarm was more than chance."""
    total = _counts(outcomes)
    expected = sum(
        own.positives * own.false / own.others if own.others else own.found
        for own in _by_patient(outcomes)
    )
    return Tally(total.found, total.positives, total.false, share(expected, total.positives))


def _p_value(outcomes: list[Outcome]) -> float:
    """An exact test, in which each patient's alarms fall at random on that patient's clips."""
    patients = _by_patient(outcomes)
    laws = [
        stats.hypergeom.pmf(
            np.arange(own.positives + 1),
            own.positives + own.others,
            own.found + own.false,
            own.positives,
        )
        for own in patients
    ]
    return p_value_of_sum(sum(own.found for own in patients), laws)


def clip_scores(outcomes: list[Outcome], task: Task) -> EventScores:
    total = _counts(outcomes)
    scores = EventScores(
        seizure_count=total.positives,
        seizures_found=total.found,
        sensitivity=share(total.found, total.positives),
        sensitivity_ci=share_interval(total.found, total.positives),
        false_alarms=total.false,
        other_clips=total.others,
        false_alarm_share=share(total.false, total.others),
        false_alarm_share_ci=share_interval(total.false, total.others),
    )
    if task == "detect":
        alarms = (o.time_s[o.has(ALARM)] for o in outcomes if o.timeline.positive)
        delays_s = [float(times[0]) for times in alarms if len(times)]
        return replace(scores, delays_s=delays_s, median_delay_s=median_or_none(delays_s))
    tally = clip_tally(outcomes)
    return replace(
        scores,
        chance_sensitivity=tally.chance_sensitivity,
        improvement_over_chance=tally.improvement,
        p_value=_p_value(outcomes),
    )
