"""Measures over frames: of the gate, and of the classifier's ranking."""

import numpy as np

from edge.common.arrays import Array
from edge.model.frames import GATE_OPEN, NO_SIGNAL, WARNING
from edge.model.settings import Labels, Task
from edge.scoring.labels import NEGATIVE, POSITIVE, UNUSED, frames_between, seizure_stretch
from edge.scoring.outcome import Outcome
from edge.scoring.scores import FrameScores
from edge.scoring.statistics import (
    auroc,
    auroc_of_histograms,
    block_interval,
    median_or_none,
    share,
    share_interval,
)

_BLOCK_FRAMES = 7200
_SCORE_BINS = 256
_FRAMES, _OPEN, _NEAR_SEIZURE, _WARNED, _SILENT = range(5)
_NEGATIVES, _POSITIVES = slice(5, 5 + _SCORE_BINS), slice(5 + _SCORE_BINS, 5 + 2 * _SCORE_BINS)


def open_scores(outcomes: list[Outcome]) -> tuple[Array, Array]:
    """The log-odds of each labelled frame that the classifier saw, and whether it is positive."""
    masks = [o.counted & o.has(GATE_OPEN) & (o.labels != UNUSED) for o in outcomes]
    pairs = list(zip(outcomes, masks, strict=True))
    return (
        np.concatenate([o.scores[mask] / o.score_scale for o, mask in pairs]),
        np.concatenate([o.labels[mask] == POSITIVE for o, mask in pairs]),
    )


def _gate_delays_s(outcome: Outcome, task: Task, labels: Labels) -> list[float | None]:
    """For each seizure, from onset until the gate is first open in its stretch; None if never."""
    is_open, delays = outcome.has(GATE_OPEN) & outcome.counted, []
    for s in outcome.seizures:
        stretch = frames_between(outcome.time_s, *seizure_stretch(s.onset_s, s.end_s, task, labels))
        times_s = outcome.time_s[stretch][is_open[stretch]]
        delays.append(float(times_s[0] - s.onset_s) if len(times_s) else None)
    return delays


def _block_counts(outcome: Outcome, block: Array, edges: Array) -> Array:
    """A row of counts, whose places have the names above."""
    flags = outcome.flags[block]
    seen = block[flags & GATE_OPEN != 0]
    bins = np.searchsorted(edges, outcome.scores[seen] / outcome.score_scale)
    kinds = outcome.labels[seen]
    row = np.zeros(_POSITIVES.stop, int)
    row[_FRAMES], row[_OPEN] = len(block), len(seen)
    row[_NEAR_SEIZURE] = np.count_nonzero(kinds != NEGATIVE)
    row[_WARNED], row[_SILENT] = (np.count_nonzero(flags & f) for f in (WARNING, NO_SIGNAL))
    row[_NEGATIVES] = np.bincount(bins[kinds == NEGATIVE], minlength=_SCORE_BINS)
    row[_POSITIVES] = np.bincount(bins[kinds == POSITIVE], minlength=_SCORE_BINS)
    return row


def _time_in_warning(sums: Array) -> float:
    return share(float(sums[_WARNED]), float(sums[_FRAMES]))


def _pseudo_accuracy(sums: Array) -> float:
    return share(float(sums[_NEAR_SEIZURE]), float(sums[_OPEN]))


def frame_scores(outcomes: list[Outcome], task: Task, labels: Labels) -> FrameScores:
    scores, positive = open_scores(outcomes)
    edges = np.quantile(scores, np.linspace(0, 1, _SCORE_BINS + 1)[1:-1]) if len(scores) else scores
    rows = []
    for outcome in outcomes:
        counted = np.flatnonzero(outcome.counted)
        for at in range(0, len(counted), _BLOCK_FRAMES):
            rows.append(_block_counts(outcome, counted[at : at + _BLOCK_FRAMES], edges))
    blocks = np.array(rows).reshape(-1, _POSITIVES.stop)
    sums = blocks.sum(axis=0)
    delays = [delay for outcome in outcomes for delay in _gate_delays_s(outcome, task, labels)]
    covered = [delay for delay in delays if delay is not None]
    return FrameScores(
        time_in_warning=_time_in_warning(sums),
        time_in_warning_ci=block_interval(blocks, _time_in_warning),
        auroc=auroc(scores, positive),
        auroc_ci=block_interval(
            blocks, lambda s: auroc_of_histograms(s[_NEGATIVES], s[_POSITIVES])
        ),
        coverage=share(len(covered), len(delays)),
        coverage_ci=share_interval(len(covered), len(delays)),
        median_gate_delay_s=median_or_none(covered) if task == "detect" else None,
        pseudo_accuracy=_pseudo_accuracy(sums),
        pseudo_accuracy_ci=block_interval(blocks, _pseudo_accuracy),
        gate_open_fraction=share(int(sums[_OPEN]), int(sums[_FRAMES])),
        no_signal_fraction=share(int(sums[_SILENT]), int(sums[_FRAMES])),
    )
