"""Comparing a target with the twin, in every value of every frame."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.results import Result, attached, optional
from edge.common.words import lines
from edge.compiler.generate import tabled_leaves
from edge.device.processor.program import ProgramCore
from edge.model import frames as f
from edge.model.format import Family, Kind, ModelData
from edge.model.probing import rows_to_each_leaf
from edge.model.row import CURVE_NAMES, RELATIVE_TREND_NAMES, TREND_NAMES, columns
from edge.model.side import Push, feeding
from edge.model.trees import Forest, decode_forest
from edge.native.runtime import Model, data_of, pusher
from edge.reference.classify.trees import forest_scores
from edge.reference.pipeline import Twin

_NO_SIDES = np.zeros((0, 0), np.int16)


@dataclass(frozen=True)
class Mismatch:
    frame: int
    """-1 if it was found by trying the trees' leaves."""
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
    leaves_tried: int | None = optional()
    """In a user's program, by rows that are made to reach each."""
    board: str | None = optional()
    retries: int | None = optional()
    stack_bytes_seen: int | None = optional()
    _stack_bytes: int | None = attached()

    def __str__(self) -> str:
        board = detail = None
        if self.board and not self._stack_bytes:  # a firmware of the user's own does not tell
            board = f"To the {self.board}, {self.retries} packets were sent again."
        elif self.board:
            board = (
                f"The {self.board}'s stack reached {self.stack_bytes_seen} of {self._stack_bytes}"
                f" bytes; {self.retries} packets were sent again."
            )
        if first := self.first_mismatch:
            where = f"frame {first.frame}" if first.frame >= 0 else "the trees themselves"
            detail = (
                f"The first is in {where}, stage {first.stage}, value {first.value}:"
                f" the twin has {first.expected}, the target {first.found}."
            )
        elif not self.inferences:
            detail = (
                "The gate never opened, so the classifier was not compared. Try a recording with a"
                " seizure."
            )
        counts = f"{self.frames} frames, {self.inferences} inferences, {self.mismatches} mismatches"
        leaves = f" {self.leaves_tried:,} leaves were tried too." if self.leaves_tried else ""
        return lines(f"{self.target}: {counts}.{leaves}", board, detail)


def host_target(model: Model) -> Push:
    return pusher(model.stream(), "features", _NO_SIDES)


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


def compare(
    name: str,
    model: Model,
    target: Push,
    blocks: Iterable[Counts],
    has_rows: bool = True,
    sides: Array = _NO_SIDES,
) -> Verification:
    """`sides` are those that the target is given."""
    data = data_of(model)
    twin, frames, inferences, mismatches = Twin(data), 0, 0, 0
    reference = feeding(twin.push, twin.set_sides, data, sides)
    first: Mismatch | None = None
    for block in blocks:
        (records, rows), (found_records, found_rows) = reference(block), target(block)
        rows = rows if has_rows else np.zeros_like(rows)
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


def _tabled_leaves_differ(core: ProgramCore, forest: Forest) -> bool:
    """Also those that no row can reach. Each back end has an order of its own."""
    image, wanted = core.program.image, sorted(tabled_leaves(forest))
    tables = [s for s in image.symbols if s.name == "leaves" and s.size == 2 * len(wanted)]
    found = (sorted(np.frombuffer(image.read(s.address, s.size), "<i2").tolist()) for s in tables)
    return bool(tables) and wanted not in found


def with_leaves_tried(result: Verification, core: ProgramCore) -> Verification:
    """A recording reaches only some of a model's leaves."""
    if core.data.classifier != Kind.TREES:
        return result
    forest = decode_forest(core.data.tables)
    rows = rows_to_each_leaf(forest, core.width)
    if (found := core.scores(rows)) is None:
        return result
    expected = forest_scores(forest, rows)
    wrong = [
        Mismatch(-1, "classifier", "score", int(expected[at]), int(found[at]))
        for at in np.flatnonzero(expected != found)
    ]
    if not wrong and _tabled_leaves_differ(core, forest):
        wrong = [Mismatch(-1, "classifier", "changed leaves", 0, 1)]
    first = result.first_mismatch or next(iter(wrong), None)
    return replace(
        result,
        mismatches=result.mismatches + len(wrong),
        first_mismatch=first,
        leaves_tried=len(rows),
    )
