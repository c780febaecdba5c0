"""What `edge bench` reports."""

from dataclasses import dataclass, field

from edge.common.results import Result, optional
from edge.common.words import lines, table


@dataclass(frozen=True)
class FrameCost:
    mean_instructions: int
    worst_instructions: int
    mean_cycles: int
    worst_cycles: int


@dataclass(frozen=True)
class WorstCall:
    instructions: int
    cycles: int
    input: str


@dataclass(frozen=True)
class StageCost:
    """Instructions and cycles are those of a frame."""

    flash_bytes: int
    ram_bytes: int
    stack_bytes: int
    instructions_shut: int
    instructions_open: int
    cycles_shut: int
    cycles_open: int


@dataclass(frozen=True)
class BoardCost:
    """By a board's own timer."""

    name: str
    cpu_hz: int
    cycles_per_second: int | None
    cycles_per_inference: int | None
    cycles_per_classifier_run: int | None
    """The part of an inference for which the inference pin is high: the row and the classifier."""
    worst_frame_cycles: int
    stack_bytes_seen: int

    def __str__(self) -> str:
        shut, opened = (
            "n/a" if cycles is None else f"{cycles:,}"
            for cycles in (self.cycles_per_second, self.cycles_per_inference)
        )
        return (
            f"By the {self.name}'s own timer: {shut} cycles a second with the gate shut and"
            f" {opened} an inference, which mean nothing if it is emulated. Its stack reached"
            f" {self.stack_bytes_seen} bytes."
        )


@dataclass(frozen=True, kw_only=True)
class Bench(Result):
    """Figures a second are with the gate shut, unless they are named as means."""

    target: str
    compiler: str
    optimize: str
    cflags: list[str]
    cycles_are_estimates: bool = True
    flash_bytes: int
    code_bytes: int | None = optional()
    model_bytes: int | None = optional()
    ram_bytes: int
    stack_bytes: int
    stack_bytes_seen: int | None = optional()
    gate_open_fraction: float | None = None
    instructions_per_second: int
    instructions_per_second_single_samples: int | None = optional()
    instructions_per_inference: int
    mean_instructions_per_second: int | None = None
    cycles_per_second: int = 0
    cycles_per_inference: int
    mean_cycles_per_second: int | None = None
    frames: dict[str, FrameCost]
    """With the gate "shut" and "open"."""
    stages: dict[str, StageCost] | None = optional()
    elf: str | None = optional()
    """The user's program. Its flash is then that of the library's symbols, where it has them."""
    board: BoardCost | None = optional()
    over_budget: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        how = f"{self.compiler}, {' '.join(['-O2', *self.cflags])}, optimised for {self.optimize}"
        sizes = f"{self.flash_bytes:,} bytes of flash and {self.stack_bytes:,} of stack."
        return lines(
            f"{self.target}, {f'as linked in {self.elf}' if self.elf else how}",
            self._by_stage(self.stages) if self.stages else sizes,
            "An inference, which is all that an open gate adds:"
            f" {self.instructions_per_inference:,} instructions and"
            f" {self.cycles_per_inference:,} cycles.",
            "Instructions are counted in an emulator. Cycles are estimates, for memory without wait"
            " states.",
            str(self.board or ""),
        )

    def _by_stage(self, stages: dict[str, StageCost]) -> str:
        shut, opened = self.frames["shut"], self.frames["open"]
        rows: list[list[object]] = [
            ["", "flash", "RAM", "stack", "instructions", "", "cycles", ""],
            ["a frame", "bytes", "bytes", "bytes", "gate shut", "open", "shut", "open"],
        ]
        rows += [
            [name, *vars(stage).values()] for name, stage in stages.items() if stage.flash_bytes
        ]
        sizes = [self.flash_bytes, self.ram_bytes, self.stack_bytes]
        means = [
            shut.mean_instructions,
            opened.mean_instructions,
            shut.mean_cycles,
            opened.mean_cycles,
        ]
        worst = [
            shut.worst_instructions,
            opened.worst_instructions,
            shut.worst_cycles,
            opened.worst_cycles,
        ]
        rows += [["all, mean", *sizes, *means], ["all, worst", "", "", "", *worst]]
        mean = None
        if self.gate_open_fraction is not None:
            mean = (
                f"With it open {self.gate_open_fraction:.1%} of the time:"
                f" {self.mean_instructions_per_second:,} instructions and"
                f" {self.mean_cycles_per_second:,} cycles a second."
            )
        return lines(
            table(rows),
            f"Of the flash, {self.code_bytes:,} bytes are code and {self.model_bytes:,} the model.",
            f"With the gate shut: {self.instructions_per_second:,} instructions a second, or"
            f" {self.instructions_per_second_single_samples:,} if samples are pushed one at a"
            " time.",
            mean,
        )
