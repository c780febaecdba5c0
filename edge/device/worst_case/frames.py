"""The dearest frames: those of the conformance suite, and then a search that starts from them.

Every frame is run on an instance that earlier samples have brought there, so whatever is found can
be replayed from a cold start.
"""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.conformance.signals import LEARNING_FRAMES, TROUBLES, Signals, waking
from edge.device.conformance.trial import as_counts
from edge.device.processor.bench import gate_held
from edge.device.processor.core import Core
from edge.device.processor.counter import Cost
from edge.device.processor.machine import Fault
from edge.device.worst_case.mutations import mutated
from edge.device.worst_case.tally import Tally
from edge.model.format import Family
from edge.model.frames import FRAME, GATE_OPEN, LEAD_OFF, NO_SIGNAL, SUSPECT, WARNING

_MOST_FRAMES, _MOST_INSTRUCTIONS = 12_000, 700_000_000
"""Of the search. The second stops a network's, whose inferences all cost the same."""


@dataclass(frozen=True)
class Frame:
    """One that has been run."""

    before: "Frame | None"
    number: int
    samples: Counts
    sides: list[int]
    origin: str
    memory: bytes
    """The instance, afterwards."""
    flags: int
    cost: Cost

    @property
    def is_open(self) -> bool:
        return bool(self.flags & GATE_OPEN)

    def from_the_start(self) -> list["Frame"]:
        frames = [self]
        while before := frames[-1].before:
            frames.append(before)
        return frames[-2::-1]


class Frames:
    def __init__(self, machine: Tally) -> None:
        self.machine, self.core = machine, Core(machine.program.model, machine)
        self.signals = Signals(self.core.data)
        memory, nothing = self._memory(), Cost(0 * machine.last.counts)
        self.start = Frame(None, -1, np.zeros(0, np.int32), [], "", memory, 0, nothing)
        self._dearest: dict[tuple[int, int], Frame] = {}
        self._records = np.zeros((2 * (GATE_OPEN | NO_SIGNAL) + 2, nothing.counts.size + 2), int)
        self._frames_run = 0
        self._is_held = False
        self.first_open: Frame | None = None
        """The dearest in which the gate opened by itself, before the search."""
        self.events: dict[int, Frame] = {}
        """For each half of a second, a frame that would make a recorder keep its EEG."""
        self.uncounted: list[str] = []
        machine.stood_in.clear()

    def _memory(self) -> bytes:
        return self.machine.read(self.core.edge, self.core.memory_bytes)

    def go_to(self, frame: Frame) -> None:
        self.machine.write(self.core.edge, frame.memory)

    def go_before(self, frame: Frame) -> None:
        """So that it can be run again. Nothing is noted until the caller names its input."""
        self.machine.input = None
        self.go_to(frame.before or self.start)
        self.core.set_sides(frame.sides)

    def run(self, before: Frame, samples: Counts, sides: list[int], origin: str) -> Frame:
        core, machine, number = self.core, self.machine, before.number + 1
        samples = np.resize(samples, core.data.samples_of_frame(number))
        machine.input = None
        self.go_to(before)
        core.set_sides(sides)
        machine.write(core.samples, samples.astype("<i4").tobytes())
        used, cost = machine.call("edge_push", core.edge, core.samples, len(samples)), machine.last
        if used != len(samples) or not (found := machine.run("edge_frame", core.edge)):
            raise Fault(f"In {core.name}, a frame of samples gave no frame. Run `edge verify`.")
        flags = machine.read(found, FRAME.itemsize)[-1]
        frame = Frame(before, number, samples, sides, origin, self._memory(), flags, cost)
        self._keep_if_dearest(frame)
        if flags & (SUSPECT | WARNING):
            self.events.setdefault(number % 2, frame)
        return frame

    def _keep_if_dearest(self, frame: Frame) -> None:
        """In all or in any stage, among frames of its kind. Some work is done once a second, so
        the two halves of a second are two kinds. A tie counts, so that the search can drift."""
        kind = 2 * (frame.flags & (GATE_OPEN | NO_SIGNAL)) + frame.number % 2
        counts = frame.cost.counts
        scores = np.concatenate([counts.sum(axis=1), counts.ravel()])
        self._frames_run += 1
        beaten = scores > self._records[kind]
        beaten[0] = scores[0] >= self._records[kind, 0]
        for column in np.flatnonzero(beaten).tolist():
            self._records[kind, column] = scores[column]
            self._dearest[kind, column] = frame
        if beaten.any():
            self.machine.note("edge_push", frame.cost, lambda: self.in_words(frame))

    def in_words(self, frame: Frame) -> str:
        lost = np.count_nonzero(frame.samples <= LEAD_OFF)
        railed = np.count_nonzero(np.abs(frame.samples.astype(float)) >= self.signals.rail) - lost
        opened = "the gate held open" if self._is_held else "the gate open"
        gate = opened if frame.is_open else "the gate shut"
        return (
            f"a frame with {'no signal' if frame.flags & NO_SIGNAL else gate}, {lost} samples lost"
            f" and {railed} at a rail, {frame.origin}"
        )

    def play(self, before: Frame, signal: Array, origin: str) -> Frame:
        """Gives the last frame."""
        data, first = self.core.data, before.number + 1
        counts, start = as_counts(signal), data.samples_in(first)
        most = self.machine.instructions + _MOST_INSTRUCTIONS // 10
        while (end := data.samples_in(before.number + 2) - start) <= len(counts):
            if self.machine.instructions > most:
                break
            sides = self.signals.random.integers(-999, 999, len(data.sides)).tolist()
            samples = counts[data.samples_in(before.number + 1) - start : end]
            before = self.run(before, samples, sides, origin)
        return before

    def dearest(self, in_all: bool = True) -> list[Frame]:
        """Of each kind, the dearest first."""
        found = {id(f): f for (_, column), f in self._dearest.items() if column < 2 or not in_all}
        return sorted(found.values(), key=lambda frame: -frame.cost.instructions)

    def gate(self) -> AbstractContextManager[None]:
        """As it is in the search. Hold it so wherever a frame is run again."""
        return gate_held(self.core, self.machine, is_open=True) if self._is_held else nullcontext()

    def explore(self) -> None:
        """A wide-band gate takes minutes to open, and may then be open in any frame. So after the
        first case it is held open, as is any that does not open there."""
        s = self.signals
        self.play(self.start, np.concatenate(waking(s)), "from the case seizure")
        self.first_open = next((frame for frame in self.dearest() if frame.is_open), None)
        is_slow = s.model.family != Family.RELATIVE and not s.model.always_open
        self._is_held = is_slow or not self.first_open
        with self.gate():
            self._play_troubles()
            self._search()
        self.uncounted = sorted(self.machine.stood_in)

    def _play_troubles(self) -> None:
        """Each comes both to a new instance, and to one that has its baseline."""
        learnt = self.play(self.start, self.signals.calm(LEARNING_FRAMES), "from calm EEG")
        for name, trouble in TROUBLES.items():
            signal = np.concatenate(list(trouble(self.signals)))
            for before in (learnt, self.start):
                self.play(before, signal, f"from the case {name}")

    def _search(self) -> None:
        """Changes one of the dearest frames, or gives it another's past, and runs it. Sometimes it
        runs the same samples again, since a frame's cost also lies in those before it."""
        random, machine, self._frames_run = self.signals.random, self.machine, 0
        most = machine.instructions + _MOST_INSTRUCTIONS
        while self._frames_run < _MOST_FRAMES and machine.instructions < most:
            leaders, others = self.dearest(), self.dearest(in_all=False)
            for _ in range(20):
                other = others[random.integers(len(others))]
                parent = leaders[min(random.geometric(0.4), len(leaders)) - 1]
                if random.random() < 0.2:
                    parent, other = other, parent
                before, samples = parent.before, parent.samples
                if random.random() < 0.15:
                    before = other.before
                else:
                    samples = mutated(self.signals, samples, other.samples)
                origin = "by search " + parent.origin.removeprefix("by search ")
                for _ in range(1 if random.random() < 0.9 else 5):
                    before = self.run(before or self.start, samples, parent.sides, origin)
