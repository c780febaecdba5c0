"""Counting executed instructions and estimated cycles, by stage."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import unicorn

from edge.compiler.stages import HEADINGS
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Symbol
from edge.device.processor.timing import block_cycles, decode, taken_branch_extra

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


@dataclass
class Cost:
    instructions: Counter[str] = field(default_factory=Counter)
    cycles: Counter[str] = field(default_factory=Counter)


class Meter:
    """Unicorn reports each straight run of instructions, and each is decoded once."""

    def __init__(self, machine: Emulator) -> None:
        self._machine, self._extra = machine, taken_branch_extra(machine.cpu)
        self._blocks: dict[tuple[int, int], tuple[int, int, str | None]] = {}
        self._cost, self._stage, self._next = Cost(), "other", 0
        machine.uc.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)
        machine.uc.ctl_flush_tb()  # code that has already run was translated without the hook

    def _decode(self, address: int, size: int) -> tuple[int, int, str | None]:
        cpu = self._machine.cpu
        found = decode(cpu, self._machine.read(address, size), address)
        if sum(length for _, length, _, _ in found) != size:
            raise RuntimeError(f"The instructions at {address:#x} cannot be decoded.")
        function = self._machine.image.function_at(address)
        return len(found), block_cycles(cpu, found), stage_of(function) if function else None

    def _on_block(self, _: Any, address: int, size: int, __: Any) -> None:
        if (block := self._blocks.get((address, size))) is None:
            block = self._blocks[address, size] = self._decode(address, size)
        instructions, own_cycles, own_stage = block
        self._stage = stage = own_stage or self._stage
        self._cost.instructions[stage] += instructions
        self._cost.cycles[stage] += (
            own_cycles if address == self._next else own_cycles + self._extra
        )
        self._next = address + size

    def take(self) -> Cost:
        """The cost since the last time."""
        cost, self._cost = self._cost, Cost()
        return cost
