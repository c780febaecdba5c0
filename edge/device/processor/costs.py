"""What `edge bench` reports."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from edge.common.results import Result, optional
from edge.common.words import lines, table

_SHORT_CALL = 100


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
    stages_instructions: int
    stages_cycles: int
    """These two add up each stage's own worst, from whichever input."""


@dataclass(frozen=True)
class StageCost:
    """Instructions and cycles are those of a frame."""

    flash_bytes: int
    ram_bytes: int
    stack_bytes: int | None
    instructions_shut: int
    instructions_open: int
    cycles_shut: int
    cycles_open: int
    instructions_worst: int = 0
    cycles_worst: int = 0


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
    """0 if it is not known."""
    stack_bytes_seen: int
    worst_frame_input: str

    def __str__(self) -> str:
        rows = [
            (f"{self.name}, by its own timer", "cycles"),
            ("a second, with the gate shut", self.cycles_per_second or "n/a"),
            ("an inference", self.cycles_per_inference or "n/a"),
            ("the worst frame", self.worst_frame_cycles or "n/a"),
        ]
        return lines(
            table(rows),
            f"That was {self.worst_frame_input}. It was found by search, and is no proven bound."
            if self.worst_frame_cycles
            else "That is not known: the firmware counts no cycles, or its gate never opened.",
            f"Its stack reached {self.stack_bytes_seen} bytes." if self.stack_bytes_seen else "",
            "An emulated board's cycles mean nothing. For flash and RAM, give --elf its program.",
        )


def _known(number: int | None) -> int | str:
    return "unknown" if number is None else number


@dataclass(frozen=True, kw_only=True)
class Bench(Result):
    """Figures a second are with the gate shut, unless they are named as means."""

    target: str
    compiler: str
    optimize: str
    cflags: list[str]
    cycles_are_estimates: bool = True
    cycle_margin: float = 0
    """The share that has been added to each estimate of cycles, for a board's wait states."""
    flash_bytes: int | None
    code_bytes: int | None = optional()
    model_bytes: int | None = optional()
    ram_bytes: int
    stack_bytes: int | None
    """This and the flash are None where the program does not show them."""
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
    worst_calls: dict[str, WorstCall] = field(default_factory=dict)
    uncounted: list[str] = field(default_factory=list)
    """Helpers that a frame calls, and the emulator cannot run."""
    elf: str | None = optional()
    """The user's program. Its flash is then that of the library's symbols."""
    board: BoardCost | None = optional()
    """With it, the other figures are of our own build for that processor, to compare with."""
    caveats: list[str] = field(default_factory=list)
    over_budget: list[str] = field(default_factory=list)

    @property
    def worst_frame_cycles(self) -> int | None:
        if self.board:
            return self.board.worst_frame_cycles or None
        found = [each.worst_cycles for each in self.frames.values()]
        found += [each.cycles for name, each in self.worst_calls.items() if name == "edge_push"]
        return None if self.uncounted else max(found)

    def __str__(self) -> str:
        if self.board:
            return lines(str(self.board), *self.caveats)
        how = f"{self.compiler}, {' '.join(['-O2', *self.cflags])}, optimised for {self.optimize}"
        sizes = [("flash", _known(self.flash_bytes)), ("RAM", self.ram_bytes)]
        memory = "for memory without wait states"
        if self.cycle_margin:
            memory = f"with {self.cycle_margin:.0%} added for the board's wait states"
        return lines(
            f"{self.target}, {f'as linked in {self.elf}' if self.elf else how}",
            self._by_stage(self.stages)
            if self.stages
            else table([("", "bytes"), *sizes, ("stack", _known(self.stack_bytes))]),
            *self._means(),
            "An inference, which is all that an open gate adds:"
            f" {self.instructions_per_inference:,} instructions and"
            f" {self.cycles_per_inference:,} cycles.",
            self._by_call(),
            f"Instructions are counted in an emulator. Cycles are estimates, {memory}.",
            *self.caveats,
        )

    def _by_stage(self, stages: dict[str, StageCost]) -> str:
        shut, opened = self.frames["shut"], self.frames["open"]
        rows: list[list[object]] = [
            ["", "flash", "RAM", "stack", "instructions", "", "", "cycles", "", ""],
            ["a frame", *3 * ["bytes"], "gate shut", "open", "worst", "shut", "open", "worst"],
        ]
        for name, s in stages.items():
            instructions = s.instructions_shut, s.instructions_open, s.instructions_worst
            sizes = s.flash_bytes, s.ram_bytes, _known(s.stack_bytes)
            if s.flash_bytes:
                rows.append(
                    [name, *sizes, *instructions, s.cycles_shut, s.cycles_open, s.cycles_worst]
                )
        whole = ["all", self.flash_bytes, self.ram_bytes, _known(self.stack_bytes)]
        whole += [shut.mean_instructions, opened.mean_instructions]
        whole += [max(shut.worst_instructions, opened.worst_instructions)]
        whole += [shut.mean_cycles, opened.mean_cycles, max(shut.worst_cycles, opened.worst_cycles)]
        return lines(
            table([*rows, whole]),
            f"Of the flash, {self.code_bytes:,} bytes are code and {self.model_bytes:,} the model.",
        )

    def _means(self) -> Iterator[str]:
        if self.instructions_per_second_single_samples is not None:
            yield (
                f"With the gate shut: {self.instructions_per_second:,} instructions a second, or"
                f" {self.instructions_per_second_single_samples:,} if samples are pushed one at a"
                " time."
            )
        if self.gate_open_fraction is not None:
            yield (
                f"With it open {self.gate_open_fraction:.1%} of the time:"
                f" {self.mean_instructions_per_second:,} instructions and"
                f" {self.mean_cycles_per_second:,} cycles a second."
            )

    def _by_call(self) -> str:
        calls = self.worst_calls
        long = {name: each for name, each in calls.items() if each.instructions >= _SHORT_CALL}
        rows: list[Sequence[object]] = [
            ("", "found", "", "to budget", ""),
            ("the worst call", "instructions", "cycles", "instructions", "cycles"),
        ]
        rows += [
            (name, each.instructions, each.cycles, each.stages_instructions, each.stages_cycles)
            for name, each in long.items()
        ]
        inputs = ["", "its input", *(each.input for each in long.values())]
        shown = zip(table(rows).splitlines(), inputs, strict=True)
        return lines(
            *(f"{row}  {words}".rstrip() for row, words in shown if long),
            f"{len(calls) - len(long)} more take under {_SHORT_CALL} instructions; --json has them."
            if len(calls) > len(long)
            else "",
            "These were found by search, and are no proven bound. The figure to budget with adds up"
            " each stage's own worst.",
        )
