"""A program in the emulator, which keeps the dearest run of each call."""

from collections.abc import Callable

from edge.device.processor.costs import WorstCall
from edge.device.processor.counter import Cost, Meter
from edge.device.processor.program import Program
from edge.device.processor.running import ProgramEmulator


class Tally(ProgramEmulator):
    def __init__(self, program: Program) -> None:
        self._meter: Meter | None = None  # the helpers that are tried at the start do not count
        super().__init__(program)
        self._meter = Meter(self)
        self.last = self._meter.take()
        self.worst: dict[str, WorstCall] = {}
        self.input: str | None = None
        """What the calls are being given, in words. With None, the caller notes them itself."""

    def run(self, function: str, *arguments: int) -> int:
        result = super().run(function, *arguments)
        if self._meter:
            self.last = self._meter.take()
            if self.input:
                self.note(function, self.last, self.input.__str__)
        return result

    def note(self, call: str, cost: Cost, in_words: Callable[[], str]) -> None:
        """The most instructions and the most cycles may come from two inputs. The first is named."""
        instructions, cycles, known = cost.instructions, cost.cycles, self.worst.get(call)
        if known is None:
            self.worst[call] = WorstCall(instructions, cycles, in_words())
        elif instructions > known.instructions or cycles > known.cycles:
            self.worst[call] = WorstCall(
                max(instructions, known.instructions),
                max(cycles, known.cycles),
                in_words() if instructions > known.instructions else known.input,
            )
