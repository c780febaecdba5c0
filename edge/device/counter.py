"""Counting executed instructions and estimated cycles, by stage."""

import bisect
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import unicorn

from edge.device.emulator import Machine
from edge.device.image import Symbol
from edge.device.timing import TAKEN_BRANCH_EXTRA, cycles, decode

STAGES = ("filter", "trend", "curve", "gate", "features", "classifier", "alarm", "other")
_PARTS = {
    "row|moments|spectrum": "features",
    "trees|network|compiled": "classifier",
    "pipeline|push|frame": "other",
    **{stage: stage for stage in ("filter", "trend", "curve", "gate", "alarm")},
}


def stage_of(symbol: Symbol) -> str | None:
    """None for shared helpers, whose time belongs to whichever stage called them."""
    word = (symbol.file.removesuffix(".c") or symbol.name).removeprefix("edge_").partition("_")[0]
    return next((stage for pattern, stage in _PARTS.items() if re.fullmatch(pattern, word)), None)


@dataclass
class Cost:
    instructions: Counter[str] = field(default_factory=Counter)
    cycles: Counter[str] = field(default_factory=Counter)


class Meter:
    """Unicorn reports each straight run of instructions, and each is decoded once."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._extra = machine, TAKEN_BRANCH_EXTRA[machine.cpu.name]
        self._functions = sorted(
            (s for s in machine.image.symbols if s.is_function), key=lambda s: s.address
        )
        self._starts = [symbol.address for symbol in self._functions]
        self._blocks: dict[tuple[int, int], tuple[int, int, str | None]] = {}
        self._cost, self._stage, self._next = Cost(), "other", 0
        machine.uc.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)
        machine.uc.ctl_flush_tb()  # code that has already run was translated without the hook

    def _decode(self, address: int, size: int) -> tuple[int, int, str | None]:
        cpu, total, previous = self._machine.cpu, 0, ""
        found = decode(cpu, self._machine.read(address, size), address)
        if sum(length for _, length, _, _ in found) != size:
            raise RuntimeError(f"The instructions at {address:#x} cannot be decoded.")
        for _, _, name, operands in found:
            total, previous = total + cycles(cpu, name, operands, previous), name
        return (
            len(found),
            total,
            stage_of(self._functions[bisect.bisect(self._starts, address) - 1]),
        )

    def _on_block(self, _: Any, address: int, size: int, __: Any) -> None:
        if (block := self._blocks.get((address, size))) is None:
            block = self._blocks[address, size] = self._decode(address, size)
        self._stage = stage = block[2] or self._stage
        self._cost.instructions[stage] += block[0]
        self._cost.cycles[stage] += block[1] + self._extra * (address != self._next)
        self._next = address + size

    def take(self) -> Cost:
        """The cost since the last time."""
        cost, self._cost = self._cost, Cost()
        return cost
