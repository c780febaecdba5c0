"""Counting executed instructions and estimated cycles, by stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from edge.common.arrays import Array
from edge.common.errors import EdgeError
from edge.compiler.stages import HEADINGS
from edge.device.processor.emulator import on_each_block
from edge.device.processor.image import Image, Symbol
from edge.device.processor.timing import block_cycles, decode, taken_branch_extra
from edge.device.processor.toolchain import Cpu
from edge.native.library import core

STAGES = (
    *("input", "muscle", "relative", "rhythm", "filter", "trend", "curve", "gate", "features"),
    *("classifier", "alarm", "other"),
)
"""The headings of the table of stages, in the order in which they are shown."""

# A public function has no file in the image, so it goes by the first word of its name.
_HEADINGS = HEADINGS | {"compiled": "classifier", "push": "other", "frame": "other"}


def stage_of(symbol: Symbol) -> str | None:
    """None for shared helpers, whose time belongs to whichever stage called them."""
    word = (symbol.file.removesuffix(".c") or symbol.name).removeprefix("edge_").partition("_")[0]
    return _HEADINGS.get(word)


@dataclass(frozen=True)
class Cost:
    counts: Array
    """Instructions in its first row and cycles in its second, with a column for each stage."""

    @property
    def instructions(self) -> int:
        return int(self.counts[0].sum())

    @property
    def cycles(self) -> int:
        return int(self.counts[1].sum())


class Processor(Protocol):
    uc: Any
    cpu: Cpu
    image: Image


class Meter:
    """Unicorn reports each straight run of instructions, and each is decoded once. The meter must
    be kept for as long as the machine runs."""

    def __init__(
        self,
        machine: Processor,
        stages: Sequence[str] = STAGES,
        stage_of: Callable[[Symbol], str | None] = stage_of,
    ) -> None:
        ffi, lib = core()
        self._machine, self._stages, self._stage_of = machine, stages, stage_of
        self._undecoded: int | None = None
        self.state = ffi.new("edge_meter_t *")
        self.state.decode = self._callback = ffi.callback("void(edge_block_t *)", self._decode)
        self.state.jump_cycles, self.state.stage = taken_branch_extra(machine.cpu), len(stages) - 1
        counts = np.frombuffer(ffi.buffer(self.state.counts), np.int64)
        self._counts = counts.reshape(2, -1)[:, : len(stages)]
        on_each_block(machine.uc, lib.edge_batch_meter, self.state)

    def _decode(self, block: Any) -> None:
        machine = self._machine
        code = bytes(machine.uc.mem_read(block.address, block.size))
        found = decode(machine.cpu, code, block.address)
        if sum(length for _, length, _, _ in found) != block.size:
            self._undecoded = block.address
        function = machine.image.function_at(block.address)
        stage = self._stage_of(function) if function else None
        block.instructions, block.cycles = len(found), block_cycles(machine.cpu, found)
        block.stage = self._stages.index(stage) if stage else -1

    def take(self) -> Cost:
        """The cost since the last time."""
        if self._undecoded is not None:
            raise EdgeError(
                f"The instructions at {self._undecoded:#x} cannot be decoded, and so not counted."
                f" Compile the library for a plain {self._machine.cpu.name}."
            )
        counts = self._counts.copy()
        self._counts.fill(0)
        if margin := self._machine.cpu.cycle_margin:
            counts[1] = np.ceil(counts[1] * (1 + margin))
        return Cost(counts)
