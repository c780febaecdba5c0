"""The classifier's inputs and their labels, read from the core."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from edge.common.arrays import Array, Bools
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.model.format import Family, ModelData
from edge.model.frames import FRAME_S
from edge.model.settings import Settings
from edge.native.runtime import model_from
from edge.scoring.labels import NEGATIVE, POSITIVE, seizure_stretch
from edge.training.architectures import architecture_for
from edge.training.tracks import Part, Rows, Runner

MOST_ROWS = {"features": 150_000, "signal": 12_000}
"""For each class. Beyond this, frames are taken at even steps."""
_FEWEST_ROWS = 50


@dataclass(frozen=True, eq=False)
class Examples:
    """An entry in each array for each row."""

    rows: Array
    labels: Array
    weights: Array
    people: Array
    made_up: Bools

    def __getitem__(self, kept: Array | slice) -> "Examples":
        return Examples(*(column[kept] for column in vars(self).values()))


def joined(parts: Iterable[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def examples_of(rows: Array, labels: Array | int, person: str, made_up: bool = False) -> Examples:
    """Of one person, each with a weight of 1."""
    count = len(rows)
    return Examples(
        rows=rows,
        labels=np.full(count, labels),
        weights=np.ones(count),
        people=np.full(count, person, object),
        made_up=np.full(count, made_up),
    )


def _strides(part: Part, settings: Settings, most: int) -> tuple[int, int]:
    """Steps that keep the rows in memory. The paper's gate is guessed to open a twentieth of the
    time, and the gate for detection a fifth."""
    positive_s = sum(t.recorded_s(spans) for t, spans in part if t.positive)
    for s in (s for timeline, spans in part for s in timeline.scored_in(spans)):
        start_s, end_s = seizure_stretch(
            s.onset_s, s.end_s, settings.training.task, settings.labels
        )
        positive_s += end_s - start_s
    negative_s = sum(t.recorded_s(spans) for t, spans in part) - positive_s
    most_s = most * FRAME_S
    if not settings.gate.always_open:
        most_s *= 5 if settings.family == Family.RELATIVE else 20
    return int(max(negative_s, 0) // most_s) + 1, int(positive_s // most_s) + 1


def collect_rows(
    base: ModelData, part: Part, runner: Runner, settings: Settings, name: str = "training"
) -> Examples:
    network = settings.training.classifier == "cnn"
    kind = "signal" if network else "features"
    strides = _strides(part, settings, MOST_ROWS[kind])
    if network and settings.gate.always_open:
        wanted = architecture_for(settings.network).strides
        strides = max(strides[0], wanted[0]), max(strides[1], wanted[1])
    tracks = runner.tracks(model_from(base), part, f"{name} frames", Rows(kind, strides))
    examples = joined(examples_of(t.rows, t.row_labels, t.timeline.person) for t in tracks)
    labels = examples.labels
    classes = [np.flatnonzero(labels == label) for label in (NEGATIVE, POSITIVE)]
    if (
        settings.family == Family.RELATIVE
        and not base.always_open
        and len(classes[0]) < _FEWEST_ROWS
    ):
        say("  the gate hardly opens away from seizures, so the trees learn from every frame")
        unguarded = settings.with_gate(always_open=True)
        return collect_rows(replace(base, always_open=1), part, runner, unguarded, name)
    if not all(len(found) for found in classes):
        raise _one_class(settings, name, labels)
    steps = [math.ceil(len(found) / MOST_ROWS[kind]) for found in classes]
    kept = np.sort(np.concatenate([c[::step] for c, step in zip(classes, steps, strict=True)]))
    return examples[kept]


def _one_class(settings: Settings, name: str, labels: Array) -> EdgeError:
    if settings.gate.always_open:
        return EdgeError(
            f"The {name} data has signal in one class only, or in none. Check the labels,"
            " --channel and --unit."
        )
    cause = "The gate never opens"
    if len(labels):
        seen = "only near seizures" if labels[0] == POSITIVE else "only away from seizures"
        cause = f"The gate opens {seen}, so there is one class only,"
    remedy = "gate.dfm, gate.mr or gate.df, raise gate.tuning_trials,"
    if settings.family == Family.RELATIVE:
        remedy = "gate.rise,"
    return EdgeError(
        f"{cause} in the {name} data. Check --channel and --unit; then in --config lower {remedy}"
        " or set gate.always_open = true."
    )
