"""Doing the same to a target and to the references, and stopping where they differ.

Frames and rows are expected as the Python reference gives them. It has no bytes of state and no
loader, so states and statuses are expected as the host's C gives them.
"""

from collections import Counter
from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.conformance.frames import differences
from edge.device.conformance.release_1_3 import HostOfRelease13
from edge.device.conformance.result import Mismatch
from edge.device.processor.core import EDGE, Argument, Core, Skewed
from edge.device.processor.machine import Host
from edge.model.frames import MISSING
from edge.model.side import Push
from edge.model.state import state_fields
from edge.native.runtime import Model, data_of, state_bytes
from edge.reference.pipeline import Twin

Status = IntEnum(
    "Status",
    "OTHER_MODEL ALIGNMENT MEMORY UNSUPPORTED INVALID CHECKSUM VERSION TRUNCATED MAGIC OK",
    start=-9,
)


class Target(Protocol):
    def has(self, function: str) -> bool: ...

    def open(self, model: Model | None = None, skew: int = 0) -> None: ...

    def push(self, counts: Counts) -> tuple[Array, Array]: ...

    def call(self, function: str, *arguments: Argument) -> int: ...


class LeftOut(Exception):
    """A case cannot be run on this target. It gives what is lacking."""


class Differs(Exception):
    def __init__(self, first: Mismatch, count: int = 1) -> None:
        self.first, self.count = first, count


@dataclass(frozen=True)
class Saved:
    state: bytes
    twin: Twin


def _copy(twin: Twin) -> Twin:
    shared = (twin.model, twin.forest, twin.layers)
    return deepcopy(twin, {id(each): each for each in shared})


def as_counts(samples: Array) -> Counts:
    counts: Counts = np.clip(np.rint(samples), MISSING, -MISSING - 1).astype(np.int32)
    return counts


class Trial:
    def __init__(self, model: Model, target: Target, as_release_1_3: bool = False) -> None:
        self.built_in, self.target, self.as_release_1_3 = model, target, as_release_1_3
        self.host = (HostOfRelease13 if as_release_1_3 else Core)(model, Host())
        self.counts: Counter[str] = Counter()
        self.lacking: set[str] = set()
        self.case, self.frame = "", 0
        self.twin: Twin | None = None
        """None after a state that was edited, which only the host's C can go on from."""

    def has(self, function: str) -> bool:
        if not self.target.has(function):
            self.lacking.add(function)
        return self.target.has(function)

    def needs(self, *functions: str) -> None:
        if lacking := [function for function in functions if not self.has(function)]:
            raise LeftOut(lacking[0])

    def core(self, *functions: str) -> Core:
        """The target, for a case that needs its memory."""
        if not isinstance(self.target, Core):
            raise LeftOut("access to memory")
        self.needs(*functions)
        return self.target

    @property
    def can_open_others(self) -> bool:
        return self.target.has("edge_open") or self.target.has("edge_open_compiled")

    def opener(self) -> str:
        """The call with which the target takes another model."""
        if not self.can_open_others:
            raise LeftOut("edge_open")
        return "edge_open" if self.target.has("edge_open") else "edge_open_compiled"

    def open(self, model: Model | None = None, skew: int = 0) -> None:
        if model is not None:
            self.opener()
        self.target.open(model, skew)
        self.open_references(model or self.built_in)

    def open_references(self, model: Model) -> None:
        self.model, self.data = model, data_of(model)
        self.host.open(model)
        self.twin = Twin(self.data, self.as_release_1_3)

    def expect(self, stage: str, value: str, expected: int, found: int) -> None:
        if found != expected:
            raise Differs(Mismatch(self.frame, stage, value, int(expected), int(found), self.case))

    def expect_bytes(self, stage: str, value: str, expected: bytes, found: bytes) -> None:
        self.expect(stage, f"{value}'s length", len(expected), len(found))
        for at, pair in enumerate(zip(expected, found, strict=True)):
            self.expect(stage, f"{value}[{at}]", *pair)

    def push(self, samples: Array, through: Push | None = None) -> Array:
        """Gives the frames. `through` is another way into the target than whole blocks."""
        counts = as_counts(samples)
        found = (through or self.target.push)(counts)
        expected = self.host.push(counts)
        if self.twin:
            expected = self.twin.push(counts)
            self.counts.update(frames=len(expected[0]), inferences=len(expected[1]))
        count, first = differences(expected, found, self.data, self.frame, self.case)
        if first:
            raise Differs(first, count)
        self.frame += len(expected[0])
        return expected[0]

    def call(self, function: str, *arguments: Argument, gives: int | None = None) -> int:
        """`gives` is the result, where edge.h states it."""
        self.needs(function)
        on_host = self.host.call(function, *map(copy, arguments))
        expected = on_host if gives is None else gives
        self.expect(function, "result", expected, self.target.call(function, *arguments))
        return expected

    def look(self) -> None:
        """At all that the target lets be seen between frames."""
        for query in ("edge_is_learning", "edge_warning_seconds", "edge_muscle_warns"):
            if self.has(query):
                self.call(query, EDGE)
        for index in range(len(self.data.sides) + 1) if self.has("edge_side_is_missing") else ():
            self.call("edge_side_is_missing", EDGE, index)
        if isinstance(self.target, Core) and self.target.has("edge_row"):
            self.expect_bytes("features", "last row", self.host.row(), self.target.row())
        if self.has("edge_save"):
            found = bytearray(b"\xa5" * state_bytes(self.model))
            status = self.target.call("edge_save", EDGE, found, len(found))
            self.expect("edge_save", "result", Status.OK, status)
            self.expect_state(bytes(found))

    def expect_state(self, found: bytes) -> None:
        self.counts.update(states=1)
        if found == (expected := self.state()):
            return
        self.expect("state", "length", len(expected), len(found))
        for field in state_fields(self.data):
            for at, pair in enumerate(zip(field.read(expected), field.read(found), strict=True)):
                place = f"[{at}]" if field.count > 1 else ""
                self.expect(field.stage, f"saved {field.name}{place}", *pair)
        self.expect_bytes("state", "padding", expected, found)

    def play(self, *stretches: Array, through: Push | None = None) -> None:
        for stretch in stretches:
            self.push(stretch, through)
            self.look()

    def set_sensitivity(self, step: int) -> None:
        self.call("edge_set_sensitivity", EDGE, step)
        self.follow_sensitivity(step)

    def follow_sensitivity(self, step: int) -> None:
        """The references' part of that."""
        if self.host.call("edge_set_sensitivity", EDGE, step) == Status.OK and self.twin:
            self.twin.alarm.sensitivity = step

    def set_side(self, index: int, value: int) -> None:
        self.call("edge_set_side", EDGE, index, value, gives=Status.OK)
        if self.twin:
            self.twin.sides[index].set(value)

    def lead_off(self) -> None:
        self.needs("edge_lead_off")
        for each in (self.host, self.target):
            each.call("edge_lead_off", EDGE)
        if self.twin:
            self.twin.lead_off()

    def state(self) -> bytes:
        state = bytearray(state_bytes(self.model))
        self.host.call("edge_save", EDGE, state, len(state))
        return bytes(state)

    def save(self) -> Saved:
        assert self.twin
        return Saved(self.state(), _copy(self.twin))

    def go_on(self, function: str, saved: Saved) -> None:
        """By edge_restore, edge_resume or edge_recover. A state may lie at any address."""
        if self.call(function, EDGE, Skewed(saved.state, 1), len(saved.state)) == Status.OK:
            self.follow(function, saved)
        self.look()

    def follow(self, function: str, saved: Saved) -> None:
        """The Python reference's part of that."""
        assert self.twin
        if function == "edge_restore":
            self.twin = _copy(saved.twin)
            return
        step, self.twin = self.twin.alarm.sensitivity, Twin(self.data, self.as_release_1_3)
        self.twin.alarm.sensitivity = step
        (self.twin.resume if function == "edge_resume" else self.twin.recover)(saved.twin)


Case = Callable[[Trial], None]
