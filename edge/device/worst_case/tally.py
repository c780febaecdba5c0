"""A program in the emulator, which keeps the dearest run of each call."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edge.common.arrays import Array
from edge.device.processor.costs import WorstCall
from edge.device.processor.counter import Cost, Meter, stage_of
from edge.device.processor.image import Symbol
from edge.device.processor.machine_code import DEVICE
from edge.device.processor.program import Program
from edge.device.processor.running import ProgramEmulator
from edge.device.processor.stand_ins import helper_named


class Tally(ProgramEmulator):
    def __init__(self, program: Program) -> None:
        self._meter: Meter | None = None  # the helpers that are tried at the start do not count
        super().__init__(program)
        self._meter = Meter(self, stage_of=self._stage_of)
        self.last = self._meter.take()
        self.instructions = self.cycles = 0
        """Of all calls so far."""
        self.input: str | None = None
        """What the calls are being given, in words. With None they are not noted."""
        self.filed_as: dict[str, str] = {}
        self._dearest: dict[str, tuple[int, int, str]] = {}
        self.stages: dict[str, Array] = {}
        """Each call's worst in each stage, as Cost has them."""
        self.stood_in: set[str] = set()
        """The helpers that have been called, and not counted."""
        for name, address in self.image.addresses.items():
            if (plain := name.removeprefix("__wrap_")) in self.stand_ins and helper_named(name):
                self.watch(address & ~1, partial(self._note_stand_in, plain))

    def _note_stand_in(self, name: str, *_: int) -> None:
        self.stood_in.add(name)

    def _stage_of(self, function: Symbol) -> str | None:
        return "other" if self.library.get(function) == DEVICE else stage_of(function)

    def run(self, function: str, *arguments: int) -> int:
        result = super().run(function, *arguments)
        if self._meter:
            self.last = self._meter.take()
            self.instructions += self.last.instructions
            self.cycles += self.last.cycles
            if self.input:
                self.note(self.filed_as.get(function, function), self.last, lambda: self.input)
        return result

    def note(self, call: str, cost: Cost, in_words: Callable[[], object]) -> None:
        """Another input may take the most cycles. The one with the most instructions is named."""
        instructions, cycles, words = self._dearest.get(call, (0, 0, ""))
        if cost.instructions > instructions:
            instructions, words = cost.instructions, str(in_words())
        self._dearest[call] = instructions, max(cycles, cost.cycles), words
        self.stages[call] = np.maximum(self.stages.get(call, 0), cost.counts)

    def worst(self) -> dict[str, WorstCall]:
        """The dearest first."""
        found = {
            call: WorstCall(*dearest, *self.stages[call].sum(axis=1).tolist())
            for call, dearest in self._dearest.items()
        }
        return dict(sorted(found.items(), key=lambda item: -item[1].instructions))
