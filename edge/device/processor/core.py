"""A model that is open on a machine, and the calls of edge.h on it."""

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.processor.emulator import Emulator
from edge.device.processor.machine import Fault, Machine
from edge.model.format import Kind, encode
from edge.model.frames import FRAME, GATE_OPEN
from edge.model.network import decode_network
from edge.model.row import columns
from edge.model.trees import Forest, decode_forest
from edge.native.library import status_name
from edge.native.runtime import Model, data_of, memory_bytes
from edge.reference.classify.trees import forest_score

BLOCK_SAMPLES = 1 << 14
Instance = Enum("Instance", "EDGE")
EDGE = Instance.EDGE


class Skewed(NamedTuple):
    """Bytes that lie so many past a multiple of 8."""

    data: bytes
    skew: int


Argument = int | Instance | bytes | Skewed | bytearray
"""EDGE is the open instance. Bytes go by a pointer, and a bytearray is also read back."""


def without_trees(model: Model) -> bytes:
    """As a library holds a model whose trees are code."""
    data = replace(data_of(model), notes={})
    if data.classifier == Kind.TREES:
        data = replace(data, classifier=Kind.COMPILED, tables=b"")
    return encode(data, model.id)


class Core:
    def __init__(self, model: Model, machine: Machine) -> None:
        self.built_in, self.machine, self.name = model, machine, machine.name
        self.samples = machine.allocate(4 * BLOCK_SAMPLES)
        self._pointer = machine.allocate(8)
        self._row, self._forest, self._score = b"", Forest((), 0), 0
        if isinstance(machine, Emulator):
            self._prepare(machine)
        self.open()

    def _prepare(self, machine: Emulator) -> None:
        self._score = machine.callback(self._score_in_python)
        for trees in ("edge_compiled_score", "edge_trees_walk"):
            if machine.has(trees) and not machine.has("edge_row"):
                machine.watch(machine.image.addresses[trees], self._note_row)
        if (data := data_of(self.built_in)).classifier == Kind.NETWORK:
            products = sum(layer.products for layer in decode_network(data.tables))
            machine.most_blocks += 200 * products  # the self-test makes some fifty inferences

    def _note_row(self, row: int, *_: int) -> None:
        """Where the linker has dropped edge_row, the trees' own argument shows the row."""
        self._row = self.machine.read(row, 2 * self.width)

    def _score_in_python(self, row: int, *_: int) -> int:
        self._note_row(row)
        return forest_score(self._forest, np.frombuffer(self._row, "<i2").tolist())

    def has(self, function: str) -> bool:
        return self.machine.has(function)

    def open(self, model: Model | None = None, skew: int = 0) -> None:
        """The built-in model, or another. A library with no edge_open takes other trees as code,
        which Python then stands in for."""
        machine, self.model = self.machine, model or self.built_in
        machine.release(self._pointer + 16)
        self.data = data_of(self.model)
        self.width = len(columns(self.data))
        self.memory_bytes = memory_bytes(self.model, machine.pointer_bytes)
        self.edge = machine.allocate(self.memory_bytes)
        if model is None and machine.has("edge_model_open"):
            status = machine.call("edge_model_open", self._pointer, self.edge, self.memory_bytes)
        else:
            opener, held = "edge_open", bytes(self.model)
            if not machine.has(opener):
                opener, held = "edge_open_compiled", without_trees(self.model)
                if self.data.classifier == Kind.TREES:
                    self._forest = decode_forest(self.data.tables)
            given = machine.place(held, skew), len(held), self.edge, self.memory_bytes
            status = machine.call(opener, self._pointer, *given, self._score)
        if status or machine.read_pointer(self._pointer) != self.edge:
            raise Fault(
                f"In {self.name} the model does not open: {status_name(status)}. Its bytes or its"
                " library have been changed. Compile it again, and link again."
            )

    def call(self, function: str, *arguments: Argument) -> int:
        machine = self.machine
        first = machine.place(b"")
        words = [self._word(argument) for argument in arguments]
        result = machine.call(function, *words)
        for argument, address in zip(arguments, words, strict=True):
            if isinstance(argument, bytearray):
                argument[:] = machine.read(address, len(argument))
        machine.release(first)
        return result

    def _word(self, argument: Argument) -> int:
        if isinstance(argument, Skewed):
            return self.machine.place(*argument)
        if isinstance(argument, bytes | bytearray):
            return self.machine.place(bytes(argument))
        return self.edge if isinstance(argument, Instance) else argument

    def set_sides(self, values: list[int]) -> None:
        for index, value in enumerate(values):
            self.machine.call("edge_set_side", self.edge, index, value)

    def push(self, counts: Counts, block: int = BLOCK_SAMPLES) -> tuple[Array, Array]:
        """The frames, and the classifier's row for each open one, of `block` samples to a call."""
        machine, frames = self.machine, []
        for start in range(0, len(counts), BLOCK_SAMPLES):
            part, at = counts[start : start + BLOCK_SAMPLES], 0
            machine.write(self.samples, part.astype("<i4").tobytes())
            while count := min(block, len(part) - at):
                used = machine.call("edge_push", self.edge, self.samples + 4 * at, count)
                if not 0 < used <= count:
                    raise Fault(f"In {self.name}, edge_push took {used} of {count} samples.")
                at += used
                if frame := machine.run("edge_frame", self.edge):
                    frames.append(self.read_frame(frame))
        return self.as_arrays(frames)

    def read_frame(self, address: int) -> tuple[bytes, bytes]:
        """And its row, if it has one that can be seen."""
        frame, row, self._row = self.machine.read(address, FRAME.itemsize), self._row, b""
        return frame, self.row() if frame[-1] & GATE_OPEN and self.has("edge_row") else row

    def row(self) -> bytes:
        address = self.machine.run("edge_row", self.edge, self._pointer)
        if (length := self.machine.read_pointer(self._pointer)) != self.width:
            raise Fault(f"In {self.name}, edge_row gave {length} features for {self.width}.")
        return self.machine.read(address, 2 * self.width)

    def as_arrays(self, frames: list[tuple[bytes, bytes]]) -> tuple[Array, Array]:
        records = np.frombuffer(b"".join(frame for frame, _ in frames), FRAME)
        rows = [row for frame, row in frames if frame[-1] & GATE_OPEN]
        seen = b"".join(rows) if all(rows) else b""
        return records, np.frombuffer(seen, "<i2").reshape(-1, self.width)
