"""Folds within one patient, for models of that patient alone.

A patient may have too few seizures to spare some for validation, so each fold's alarm is chosen
on its training data.
"""

import math
from itertools import pairwise

import numpy as np

from edge.model.settings import Settings
from edge.scoring.timeline import Spans, Timeline
from edge.training.planning.splits import Split, closed_spans, guard_for, time_at

FIRST_TRAINING_S = 5 * 3600


def _fold(timeline: Timeline, train: Spans, test: Spans) -> Split:
    fold = Split(name=timeline.patient)
    fold.add(timeline, train, train, test)
    return fold


def forward_folds(timeline: Timeline, settings: Settings) -> list[Split]:
    """SzCORE's personalised evaluation. Training starts with five hours and one seizure at least.
    Each model is tested on the next hour, which then joins the training data."""
    closed, cuts = closed_spans(timeline, settings, 0), set()
    for recorded_s in np.arange(
        FIRST_TRAINING_S, timeline.recorded_s(), settings.training.retrain_s
    ):
        cut = time_at(timeline, float(recorded_s))
        cut = next((end for start, end in closed if start < cut < end), cut)
        if timeline.scored_in(((-math.inf, cut),)):
            cuts.add(cut)
    folds = [
        _fold(timeline, ((-math.inf, start),), ((start, end),))
        for start, end in pairwise([*sorted(cuts), math.inf])
    ]
    return [fold for fold in folds if fold.test]


def seizure_folds(timeline: Timeline, settings: Settings) -> list[Split]:
    """Each seizure is left out in turn, with the time that is nearer to it than to another.
    Seizures too close to be parted go together."""
    guard_s = guard_for(timeline, settings)
    groups = [span for span in closed_spans(timeline, settings, 0) if timeline.scored_in((span,))]
    if len(groups) < 2:
        return []
    middles = [(before[1] + after[0]) / 2 for before, after in pairwise(groups)]
    folds = []
    for index, (start, end) in enumerate(pairwise([-math.inf, *middles, math.inf])):
        train = []
        if index > 0:  # a guard never takes a neighbour's seizure
            train.append((-math.inf, max(start - guard_s, groups[index - 1][1])))
        if index + 1 < len(groups):
            train.append((min(end + guard_s, groups[index + 1][0]), math.inf))
        folds.append(_fold(timeline, tuple(train), ((start, end),)))
    return folds
