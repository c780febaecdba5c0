"""Seizures found against false alarms. The threshold is swept on test data only to show the curve;
nothing is chosen from it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.model.levels import score_at, smooths
from edge.scoring.outcome import counted_hours
from edge.scoring.statistics import share
from edge.training.thresholds.sweep import Sweep, pooled


@dataclass(frozen=True)
class OperatingPoint:
    probability: float
    seizures_found: int
    sensitivity: float
    false_alarms: int
    false_alarms_per_hour: float
    false_alarms_per_day: float
    time_in_warning: float


def trade_off(folds: list[Sweep]) -> list[OperatingPoint]:
    first, points = folds[0].model, []
    if not first.tables:
        return []
    log_odds = np.linspace(-3.5, 3.5, 29) if smooths(first) else np.linspace(-8, 10, 25)
    for probability in (1 / (1 + np.exp(-log_odds))).tolist():
        swept = pooled(folds, partial(score_at, probability))
        tally = swept.tally
        an_hour = share(tally.false_alarms, counted_hours(swept.outcomes))
        points.append(
            OperatingPoint(
                probability=round(probability, 6),
                seizures_found=tally.seizures_found,
                sensitivity=tally.sensitivity,
                false_alarms=tally.false_alarms,
                false_alarms_per_hour=an_hour,
                false_alarms_per_day=24 * an_hour,
                time_in_warning=swept.time_in_warning,
            )
        )
    return points
