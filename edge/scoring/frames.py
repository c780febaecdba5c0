"""Measures over frames: of the gate, and of the classifier's ranking."""

from typing import Any

import numpy as np

from edge.common.arrays import Array
from edge.model.frames import GATE_OPEN, NO_SIGNAL, WARNING
from edge.model.settings import Labels, Task
from edge.scoring.labels import NEGATIVE, POSITIVE, UNUSED, frames_between, seizure_stretch
from edge.scoring.outcome import Outcome
from edge.scoring.statistics import (
    auroc,
    auroc_of_histograms,
    block_interval,
    share,
    share_interval,
)

_BLOCK_FRAMES = 7200
_SCORE_BINS = 256


def open_scores(outcomes: list[Outcome]) -> tuple[Array, Array]:
    """The log-odds of each labelled frame that the classifier saw, and whether it is positive."""
    masks = [o.counted & o.has(GATE_OPEN) & (o.labels != UNUSED) for o in outcomes]
    pairs = list(zip(outcomes, masks, strict=True))
    return (
        np.concatenate([o.scores[mask] / o.score_scale for o, mask in pairs]),
        np.concatenate([o.labels[mask] == POSITIVE for o, mask in pairs]),
    )


def frame_measures(outcomes: list[Outcome], task: Task, labels: Labels) -> dict[str, Any]:
    scores, positive = open_scores(outcomes)
    edges = np.quantile(scores, np.linspace(0, 1, _SCORE_BINS + 1)[1:-1]) if len(scores) else scores
    blocks, covered = [], []
    for o in outcomes:
        is_open, counted = o.has(GATE_OPEN) & o.counted, np.flatnonzero(o.counted)
        for s in o.seizures:
            stretch = seizure_stretch(s.onset_s, s.end_s, task, labels)
            covered.append(bool(is_open[frames_between(o.time_s, *stretch)].any()))
        for at in range(0, len(counted), _BLOCK_FRAMES):
            block = counted[at : at + _BLOCK_FRAMES]
            seen = block[is_open[block]]
            bins, kinds = np.searchsorted(edges, o.scores[seen] / o.score_scale), o.labels[seen]
            flagged = [np.count_nonzero(o.flags[block] & flag) for flag in (WARNING, NO_SIGNAL)]
            counts = [len(block), len(seen), np.count_nonzero(kinds != NEGATIVE), *flagged]
            histograms = [np.bincount(bins[kinds == k], minlength=_SCORE_BINS) for k in (0, 1)]
            blocks.append(np.concatenate([counts, *histograms]))
    table = np.array(blocks).reshape(-1, 5 + 2 * _SCORE_BINS)
    frames, opened, not_interictal, warned, silent = table[:, :5].sum(axis=0).tolist()
    return {
        "time_in_warning": share(warned, frames),
        "time_in_warning_ci": block_interval(table, lambda sums: share(sums[3], sums[0])),
        "auroc": auroc(scores, positive),
        "auroc_ci": block_interval(table, lambda sums: auroc_of_histograms(*np.split(sums[5:], 2))),
        "coverage": share(sum(covered), len(covered)),
        "coverage_ci": share_interval(sum(covered), len(covered)),
        "pseudo_accuracy": share(not_interictal, opened),
        "pseudo_accuracy_ci": block_interval(table, lambda sums: share(sums[2], sums[1])),
        "gate_open_fraction": share(opened, frames),
        "no_signal_fraction": share(silent, frames),
    }
