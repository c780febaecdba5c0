"""Comparing a target with the Python reference, in every value of every frame."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.conformance.result import Mismatch, Verification
from edge.model import frames as f
from edge.model.format import Family, ModelData
from edge.model.row import CURVE_NAMES, RELATIVE_TREND_NAMES, TREND_NAMES, columns
from edge.model.side import Push, feeding
from edge.native.runtime import Model, data_of
from edge.reference.pipeline import Twin

_NO_SIDES = np.zeros((0, 0), np.int16)


class _Value(NamedTuple):
    stage: str
    name: str
    by_frame: Array


def _values(records: Array, rows: Array, model: ModelData) -> Iterator[_Value]:
    """Every value of the frames, in the order in which the stages work them out."""

    def flag(stage: str, name: str) -> _Value:
        return _Value(stage, name.lower(), f.has(records, getattr(f, name)))

    first, levels, level_names = "filter", "trend", TREND_NAMES
    if model.family == Family.RELATIVE:
        first, levels, level_names = "input", "relative", RELATIVE_TREND_NAMES
    yield flag(first, "NO_SIGNAL")
    yield _Value(first, "line_length", records["line_length"])
    yield from (_Value(levels, name, records["trend"][:, i]) for i, name in enumerate(level_names))
    yield flag("muscle", "MUSCLE") if model.format4 else flag("trend", "TREND_UNSTABLE")
    if not model.levels:
        yield from (_Value("curve", n, records["curve"][:, i]) for i, n in enumerate(CURVE_NAMES))
    yield flag("gate", "OUTLIER")
    yield flag("gate", "GATE_OPEN")
    table = np.zeros((len(records), len(columns(model))), np.int16)
    table[f.has(records, f.GATE_OPEN)] = rows
    yield from (_Value("features", c.name, table[:, i]) for i, c in enumerate(columns(model)))
    yield _Value("classifier", "score", records["score"])
    yield flag("classifier", "HIT")
    yield _Value("alarm", "level", records["level"])
    yield flag("alarm", "ALARM")
    yield flag("alarm", "WARNING")
    yield flag("alarm", "SUSPECT")
    yield _Value("alarm", "flags", records["flags"])
    if model.levels:
        names = ("learning", "warning_seconds", *["spare"] * 4)
        yield from (_Value("alarm", n, records["curve"][:, i]) for i, n in enumerate(names))


def differences(
    expected: tuple[Array, Array],
    found: tuple[Array, Array],
    model: ModelData,
    first_frame: int,
    case: str | None = None,
) -> tuple[int, Mismatch | None]:
    """How many frames differ, and the first. A target that cannot show its rows gives none."""
    (records, rows), (found_records, found_rows) = expected, found
    if len(found_records) != len(records):
        counts = len(records), len(found_records)
        return max(len(records), 1), Mismatch(first_frame, "input", "frames", *counts, case)
    if not (rows.size and found_rows.size):
        rows = found_rows = np.zeros((1, 1), np.int16)
    if records.tobytes() == found_records.tobytes() and np.array_equal(rows, found_rows):
        return 0, None
    pairs = list(
        zip(_values(records, rows, model), _values(found_records, found_rows, model), strict=True)
    )
    differs = np.array([wanted.by_frame != got.by_frame for wanted, got in pairs])
    wrong = np.flatnonzero(differs.any(axis=0)).tolist()
    wanted, got = pairs[int(differs[:, wrong[0]].argmax())]
    values = int(wanted.by_frame[wrong[0]]), int(got.by_frame[wrong[0]])
    return len(wrong), Mismatch(first_frame + wrong[0], wanted.stage, wanted.name, *values, case)


def compare(
    name: str,
    model: Model,
    target: Push,
    blocks: Iterable[Counts],
    sides: Array = _NO_SIDES,
    as_release_1_3: bool = False,
) -> Verification:
    """On a recording. `sides` are those that the target is given."""
    data = data_of(model)
    twin, frames, inferences, mismatches = Twin(data, as_release_1_3), 0, 0, 0
    reference = feeding(twin.push, twin.set_sides, data, sides)
    first: Mismatch | None = None
    for block in blocks:
        records, rows = expected = reference(block)
        count, mismatch = differences(expected, target(block), data, frames)
        frames, inferences = frames + len(records), inferences + len(rows)
        mismatches, first = mismatches + count, first or mismatch
    return Verification(name, frames, inferences, mismatches, first)
