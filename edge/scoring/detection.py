"""Scoring a detector by SzCORE's rules, through timescoring."""

from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from edge.common.arrays import Array, runs
from edge.model.frames import FRAME_S, WARNING
from edge.scoring.labels import POSITIVE, frames_between
from edge.scoring.outcome import Outcome
from edge.scoring.statistics import share, share_interval


def _annotation(mask: Array) -> Any:
    events = [(first * FRAME_S, end * FRAME_S) for first, end in runs(mask).tolist()]
    return Annotation(events, round(1 / FRAME_S), len(mask) + len(mask) % 2)


def szcore(outcomes: list[Outcome], scoring: Any = EventScoring) -> dict[str, Any]:
    """Pooled over patients, each one's counted frames being taken as one recording."""
    true = hits = false = 0
    for o in outcomes:
        if o.counted.any():
            masks = (o.labels == POSITIVE, o.has(WARNING))
            result = scoring(*(_annotation(mask[o.counted]) for mask in masks))
            true, hits, false = (
                true + int(result.refTrue),
                hits + int(result.tp),
                false + int(result.fp),
            )
    return {
        "reference": true,
        "true_positives": hits,
        "false_positives": false,
        "sensitivity": share(hits, true),
        "precision": share(hits, hits + false),
        "f1": share(2 * hits, hits + false + true),
    }


def _delays_s(outcome: Outcome) -> list[float]:
    rules, delays = EventScoring.Parameters(), []
    for s in outcome.seizures:
        near = frames_between(
            outcome.time_s, s.onset_s - rules.toleranceStart, s.end_s + rules.toleranceEnd
        )
        if len(warned := np.flatnonzero(outcome.flags[near] & WARNING)):
            delays.append(float(outcome.time_s[near][warned[0]] - s.onset_s))
    return delays


def detection_measures(outcomes: list[Outcome]) -> dict[str, Any]:
    events = szcore(outcomes)
    delays = [delay for outcome in outcomes for delay in _delays_s(outcome)]
    return {
        "seizure_count": sum(len(outcome.seizures) for outcome in outcomes),
        "seizures_found": len(delays),
        "sensitivity": events["sensitivity"],
        "sensitivity_ci": share_interval(events["true_positives"], events["reference"]),
        "false_alarms": events["false_positives"],
        "delays_s": delays,
        "szcore": {"event": events, "sample": szcore(outcomes, SampleScoring)},
    }
