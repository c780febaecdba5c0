"""Comparing a target with the twin, in every value of every frame."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.results import Result, attached, optional
from edge.common.words import lines
from edge.model import frames as f
from edge.model.format import Family, ModelData
from edge.model.row import CURVE_NAMES, RELATIVE_TREND_NAMES, TREND_NAMES, columns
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


@dataclass(frozen=True)
class Verification(Result):
    target: str
    frames: int
    inferences: int
    mismatches: int
    """Frames in which anything differs."""
    first_mismatch: Mismatch | None
    board: str | None = optional()
    retries: int | None = optional()
    stack_bytes_seen: int | None = optional()
    _stack_bytes: int | None = attached()

    def __str__(self) -> str:
        board = detail = None
        if self.board:
            board = (
                f"The {self.board}'s stack reached {self.stack_bytes_seen} of {self._stack_bytes}"
                f" bytes; {self.retries} packets were sent again."
            )
        if first := self.first_mismatch:
            detail = (
                f"The first is in frame {first.frame}, stage {first.stage}, value {first.value}:"
                f" the twin has {first.expected}, the target {first.found}."
            )
        elif not self.inferences:
            detail = (
                "The gate never opened, so the classifier was not compared. Try a recording with a"
                " seizure."
            )
        counts = f"{self.frames} frames, {self.inferences} inferences, {self.mismatches} mismatches"
        return lines(f"{self.target}: {counts}.", board, detail)


def host_target(model: Model) -> Push:
    stream = model.stream()
    return lambda counts: push_for_rows(stream, counts, "features")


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


def compare(name: str, model: Model, target: Push, blocks: Iterable[Counts]) -> Verification:
    data = data_of(model)
    twin, frames, inferences, mismatches = Twin(data), 0, 0, 0
    first: Mismatch | None = None
    for block in blocks:
        (records, rows), (found_records, found_rows) = twin.push(block), target(block)
        if len(found_records) != len(records):
            counts = len(records), len(found_records)
            first = first or Mismatch(frames, "filter", "number of frames", *counts)
            mismatches += max(len(records), 1)
        else:
            wanted = list(_values(records, rows, data))
            found = [value.by_frame for value in _values(found_records, found_rows, data)]
            differs = np.array([w.by_frame != got for w, got in zip(wanted, found, strict=True)])
            wrong = np.flatnonzero(differs.any(axis=0)).tolist()
            mismatches += len(wrong)
            if wrong and first is None:
                at, which = wrong[0], int(differs[:, wrong[0]].argmax())
                stage, value, expected = wanted[which]
                first = Mismatch(
                    frames + at, stage, value, int(expected[at]), int(found[which][at])
                )
        frames, inferences = frames + len(records), inferences + len(rows)
    return Verification(name, frames, inferences, mismatches, first)
