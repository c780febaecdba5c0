"""How much of the library's machine code has run."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from edge.common.words import first_few, lines, table
from edge.device.processor.emulator import Emulator
from edge.device.processor.image import Symbol
from edge.device.processor.machine_code import CORE, DEVICE, TREES, Instruction, instructions_of

_CONDITION = "(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)"


@dataclass(frozen=True)
class Covered:
    instructions: float
    """The share that ran."""
    branches: float
    """The share of conditional branches that went both ways."""
    instruction_count: int
    branch_count: int

    def cells(self) -> tuple[str, str]:
        return (
            f"{percent(self.instructions)} of {self.instruction_count:,}",
            f"{percent(self.branches)} of {self.branch_count:,}" if self.branch_count else "none",
        )


@dataclass(frozen=True)
class Coverage(Covered):
    functions_not_run: list[str]
    parts: dict[str, Covered]

    def __str__(self) -> str:
        rows = [
            ("Coverage of the machine code", "instructions run", "branches both ways"),
            ("the library", *self.cells()),
            *((f"  {name}", *part.cells()) for name, part in self.parts.items()),
        ]
        never = first_few(self.functions_not_run, 12)
        return lines(table(rows), never and f"In the program, and never run: {never}.")


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(1000 * share + 1e-9) / 10:.1f}%"


def counted_instructions(machine: Emulator, function: Symbol) -> list[Instruction]:
    """Without the padding that aligns what follows."""
    found = instructions_of(machine.image, machine.cpu, function)
    return [each for each in found if "nop" not in each[2] and each[2:] != ("mov", "r8, r8")]


def _is_branch(name: str, operands: str) -> bool:
    sets_pc = re.match(rf"(pop|ldm|ldr){_CONDITION}", name) and re.search(r"^pc|pc}", operands)
    return bool(sets_pc or re.fullmatch(rf"cbn?z|(c\.)?b[lx]*{_CONDITION}[uz]?(\.w)?", name))


def _covered(counts: Counter[str]) -> Covered:
    return Covered(
        instructions=counts["run"] / counts["instructions"],
        branches=counts["both ways"] / counts["branches"] if counts["branches"] else 1.0,
        instruction_count=counts["instructions"],
        branch_count=counts["branches"],
    )


def measure(machine: Emulator, library: dict[Symbol, str]) -> Coverage:
    blocks = machine.trace.blocks()
    ran = {at for address, size, _ in blocks for at in range(address, address + size, 2)}
    exits = {(address + size, jumped) for address, size, jumped in blocks}
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for function, part in library.items():
        for address, size, name, operands in counted_instructions(machine, function):
            counts[part].update({"instructions": 1, "run": address in ran})
            if _is_branch(name, operands):
                both_ways = {(address + size, False), (address + size, True)} <= exits
                counts[part].update({"branches": 1, "both ways": both_ways})
    return Coverage(
        **vars(_covered(sum(counts.values(), Counter()))),
        functions_not_run=sorted({each.name for each in library if each.address not in ran}),
        parts={part: _covered(counts[part]) for part in (CORE, TREES, DEVICE) if part in counts},
    )
