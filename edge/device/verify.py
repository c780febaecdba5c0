"""Comparing a target with the twin, in every value of every frame."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.common.arrays import Array, Counts
from edge.model import frames as f
from edge.model.row import CURVE_NAMES, TREND_NAMES, columns
from edge.native.runtime import Model, data_of, push_for_rows
from edge.reference.pipeline import Twin

Push = Callable[[Counts], tuple[Array, Array]]
"""Takes samples, and gives frames and the classifier's row for each open one."""


@dataclass(frozen=True)
class Mismatch:
    frame: int
    stage: str
    value: str
    expected: int
    found: int


def host_target(model: Model) -> Push:
    stream = model.stream()
    return lambda counts: push_for_rows(stream, counts, "features")


def _values(records: Array, rows: Array, names: list[str]) -> Iterator[tuple[str, str, Array]]:
    """Every value of the frames, in the order in which the stages work them out."""

    def flag(stage: str, name: str) -> tuple[str, str, Array]:
        return stage, name.lower(), f.has(records, getattr(f, name))

    yield flag("filter", "NO_SIGNAL")
    yield "filter", "line_length", records["line_length"]
    yield from (("trend", name, records["trend"][:, i]) for i, name in enumerate(TREND_NAMES))
    yield flag("trend", "TREND_UNSTABLE")
    yield from (("curve", name, records["curve"][:, i]) for i, name in enumerate(CURVE_NAMES))
    yield from (flag("gate", "OUTLIER"), flag("gate", "GATE_OPEN"))
    table = np.zeros((len(records), len(names)), np.int16)
    table[f.has(records, f.GATE_OPEN)] = rows
    yield from (("features", name, table[:, i]) for i, name in enumerate(names))
    yield from (("classifier", "score", records["score"]), flag("classifier", "HIT"))
    yield from (
        ("alarm", "level", records["level"]),
        flag("alarm", "ALARM"),
        flag("alarm", "WARNING"),
    )
    yield "alarm", "flags", records["flags"]


def verify(model: Model, target: Push, blocks: Iterable[Counts]) -> dict[str, Any]:
    """`mismatches` counts the frames in which anything differs."""
    twin, names = Twin(data_of(model)), [column.name for column in columns(data_of(model))]
    frames = inferences = mismatches = 0
    first: Mismatch | None = None
    for block in blocks:
        expected, found = twin.push(block), target(block)
        count = len(expected[0])
        if len(found[0]) != count:
            first = first or Mismatch(frames, "filter", "number of frames", count, len(found[0]))
            mismatches += max(count, 1)
        else:
            pairs = list(zip(_values(*expected, names), _values(*found, names), strict=True))
            differs = np.array([want[2] != got[2] for want, got in pairs])
            wrong = np.flatnonzero(differs.any(axis=0))
            mismatches += len(wrong)
            if len(wrong) and first is None:
                (stage, name, want), (_, _, got) = pairs[int(differs[:, wrong[0]].argmax())]
                first = Mismatch(
                    frames + int(wrong[0]), stage, name, int(want[wrong[0]]), int(got[wrong[0]])
                )
        frames, inferences = frames + count, inferences + len(expected[1])
    return {
        "frames": frames,
        "inferences": inferences,
        "mismatches": mismatches,
        "first_mismatch": first and vars(first),
    }
