"""Scoring clips: a positive clip is one seizure, and any other with an alarm is one false alarm."""

from typing import Any

import numpy as np
from scipy import stats

from edge.model.frames import ALARM
from edge.model.settings import Task
from edge.scoring.outcome import Outcome
from edge.scoring.statistics import share, share_interval


def clip_counts(outcomes: list[Outcome]) -> tuple[int, int, int, int]:
    """Positive clips with an alarm and in all, then the same for the others."""
    positive = [bool(o.has(ALARM).any()) for o in outcomes if o.timeline.positive]
    others = [bool(o.has(ALARM).any()) for o in outcomes if not o.timeline.positive]
    return sum(positive), len(positive), sum(others), len(others)


def clip_measures(outcomes: list[Outcome], task: Task) -> dict[str, Any]:
    found, seizures, false, others = clip_counts(outcomes)
    measures = {
        "seizure_count": seizures,
        "seizures_found": found,
        "sensitivity": share(found, seizures),
        "sensitivity_ci": share_interval(found, seizures),
        "false_alarms": false,
        "other_clips": others,
        "false_alarm_share": share(false, others),
        "false_alarm_share_ci": share_interval(false, others),
    }
    if task == "detect":
        alarms = (o.time_s[o.has(ALARM)] for o in outcomes if o.timeline.positive)
        return measures | {"delays_s": [float(times[0]) for times in alarms if len(times)]}
    # Clips have no clock, so chance is how often a clip far from any seizure raises an alarm.
    table = np.array([[found, seizures - found], [false, others - false]])
    return measures | {
        "chance_sensitivity": share(false, others),
        "improvement_over_chance": share(found, seizures) - share(false, others),
        "p_value": float(stats.fisher_exact(table).pvalue),
    }
