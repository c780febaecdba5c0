"""Scoring a predictor by Snyder's rule: a warning must cover the whole horizon before onset."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.common.arrays import runs
from edge.model.frames import FRAME_S, WARNING
from edge.model.settings import Labels
from edge.scoring.outcome import Outcome
from edge.scoring.statistics import chance_sensitivity, p_value, share, share_interval

_SHIFTS = 9999


@dataclass(frozen=True)
class Tally:
    predicted: int
    seizures: int
    time_in_warning: float
    chance: float

    @property
    def improvement(self) -> float:
        return share(self.predicted, self.seizures) - self.chance


def _horizon(outcome: Outcome, onset_s: float, horizon_s: float) -> tuple[int, int]:
    """The frames whose warnings span the horizon. A frame's warning holds from its end, so a
    frame that holds any of the seizure is never among them."""
    end = int(np.searchsorted(outcome.time_s, onset_s, "left"))
    first = int(np.searchsorted(outcome.time_s, onset_s - horizon_s, "right")) - 1
    return min(first, end - 1), end


def is_predicted(outcome: Outcome, onset_s: float, horizon_s: float) -> bool:
    first, end = _horizon(outcome, onset_s, horizon_s)
    return first >= 0 and bool(np.all(outcome.flags[first:end] & WARNING))


def tally(outcomes: list[Outcome], labels: Labels, warning_s: float) -> Tally:
    hits = [is_predicted(o, s.onset_s, labels.horizon_s) for o in outcomes for s in o.seizures]
    warned = sum(int(np.count_nonzero(o.has(WARNING) & o.counted)) for o in outcomes)
    rho = share(warned, sum(int(np.count_nonzero(o.counted)) for o in outcomes))
    return Tally(sum(hits), len(hits), rho, chance_sensitivity(rho, warning_s, labels.horizon_s))


def _shifted_p_value(outcomes: list[Outcome], horizon_s: float, predicted: int) -> float:
    """How often the same warnings do as well when moved round each patient's recorded time. That
    keeps the clustering of both alarms and seizures, which the Poisson law ignores."""
    random, totals = np.random.default_rng(0), np.zeros(_SHIFTS, int)
    width = max(round(horizon_s / FRAME_S), 1)
    for o in outcomes:
        warning = o.has(WARNING)[o.counted]
        if not (o.seizures and len(warning)):
            continue
        sums = np.cumsum(np.concatenate([[0], np.resize(warning, len(warning) + width)]))
        covers = (sums[width:] - sums[:-width])[: len(warning)] == width
        starts = np.searchsorted(o.time_s[o.counted], [s.onset_s for s in o.seizures]) - width
        shifts = random.integers(len(warning), size=(_SHIFTS, 1))
        totals += covers[(starts + shifts) % len(warning)].sum(axis=1)
    return (1 + int(np.count_nonzero(totals >= predicted))) / (1 + _SHIFTS)


def _false_alarms(outcome: Outcome, labels: Labels) -> int:
    """Warnings that neither last until a seizure nor start in its ictal time."""
    count = 0
    for first, end in runs(outcome.has(WARNING)).tolist():
        start_s, end_s = outcome.time_s[first], outcome.time_s[end - 1] + FRAME_S
        count += bool(outcome.counted[first]) and not any(
            start_s <= s.end_s + labels.postictal_s and end_s >= s.onset_s
            for s in outcome.timeline.seizures
        )
    return count


def _lead_times_s(outcome: Outcome, horizon_s: float) -> list[float]:
    starts = outcome.time_s[runs(outcome.has(WARNING))[:, 0]]
    return [
        float(s.onset_s - starts[starts < s.onset_s][-1])
        for s in outcome.seizures
        if is_predicted(outcome, s.onset_s, horizon_s)
    ]


def prediction_measures(
    outcomes: list[Outcome], labels: Labels, warning_s: float
) -> dict[str, Any]:
    found = tally(outcomes, labels, warning_s)
    low, high = share_interval(found.predicted, found.seizures)
    shifted = _shifted_p_value(outcomes, labels.horizon_s, found.predicted)
    return {
        "seizure_count": found.seizures,
        "seizures_found": found.predicted,
        "sensitivity": share(found.predicted, found.seizures),
        "sensitivity_ci": (low, high),
        "false_alarms": sum(_false_alarms(o, labels) for o in outcomes),
        "chance_sensitivity": found.chance,
        "improvement_over_chance": found.improvement,
        "improvement_over_chance_ci": (low - found.chance, high - found.chance),
        "p_value": p_value(found.predicted, found.seizures, found.chance),
        "p_value_shifted": shifted if found.seizures else None,
        "lead_times_s": [t for o in outcomes for t in _lead_times_s(o, labels.horizon_s)],
    }
