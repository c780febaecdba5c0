"""The core's alarm stage, run again on scores that it gave before."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from edge.common.arrays import Array
from edge.model.format import Kind, ModelData
from edge.native.runtime import Model, model_from, replay_alarm
from edge.scoring.outcome import Outcome


def streams(restarts: Sequence[int], length: int) -> list[slice]:
    """The stretches of frames between those at which the core began afresh."""
    return [slice(start, end) for start, end in pairwise(sorted({0, *restarts, length}))]


def replay(
    model: Model, flags: Array, scores: Array, restarts: Sequence[int]
) -> tuple[Array, Array]:
    """The flags that this model would give, and the evidence that it would hold against its
    thresholds."""
    parts = [replay_alarm(model, flags[own], scores[own]) for own in streams(restarts, len(flags))]
    new_flags, evidence = zip(*parts, strict=True)
    return np.concatenate(new_flags), np.concatenate(evidence)


def realarmed(outcomes: list[Outcome], model: ModelData) -> list[Outcome]:
    """The outcomes as they would be with this model's threshold and alarm stage."""
    stage = model_from(replace(model, classifier=Kind.GATE, tables=b"", notes={}))
    two_levels = bool(model.levels)
    return [
        replace(o, flags=replay(stage, o.flags, o.scores, o.restarts)[0], two_levels=two_levels)
        for o in outcomes
    ]
