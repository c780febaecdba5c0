"""Samples by way of an edge_queue_t."""

import struct
from collections.abc import Callable

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.conformance.signals import LEARNING_FRAMES
from edge.device.conformance.trial import Status, Trial, as_counts
from edge.device.conformance.variants import open_usual
from edge.device.processor.machine import Fault
from edge.model.frames import MISSING
from edge.native.runtime import Model

_LENGTH = 64


def length_for_a_frame(model: Model) -> int:
    """Of the shortest queue that holds one."""
    return 1 << (model.rate_hz // 2).bit_length()


class Queue:
    def __init__(
        self, t: Trial, take: Callable[[int], tuple[bytes, bytes] | None], length: int = _LENGTH
    ) -> None:
        """`take` runs the queue at an address, and gives a frame with its row, or None."""
        self.core, self._take = t.core("edge_queue_init", "edge_queue_put"), take
        machine = self.core.machine
        self._ring, self._length = machine.allocate(4 * length), length
        self.address = machine.allocate(machine.pointer_bytes + 16)
        self._counters = self.address + machine.pointer_bytes + 4  # put, taken and overruns
        for tried, status in ((0, Status.INVALID), (48, Status.INVALID), (length, Status.OK)):
            found = machine.call("edge_queue_init", self.address, self._ring, tried)
            t.expect("edge_queue_init", "result", status, found)
        t.expect_bytes("edge_queue_init", "counters", bytes(12), machine.read(self._counters, 12))
        machine.write(self._counters, struct.pack("<2i", -100, -100))  # as after months

    def push(self, counts: Counts, burst: int = _LENGTH - 9) -> tuple[Array, Array]:
        frames = []
        for start in range(0, len(counts), burst):
            for count in counts[start : start + burst].tolist():
                self.core.machine.run("edge_queue_put", self.address, count)
            while frame := self._take(self.address):
                frames.append(frame)
                if len(frames) > len(counts):
                    raise Fault(f"In {self.core.name}, the queue never runs empty.")
        return self.core.as_arrays(frames)

    def put_at_once(self, counts: Counts) -> None:
        """As edge_queue_put would for each, but quickly. They must fit."""
        machine = self.core.machine
        put, data = machine.read_pointer(self._counters), counts.astype("<i4").tobytes()
        before_wrap = 4 * (self._length - put % self._length)
        machine.write(self._ring + 4 * (put % self._length), data[:before_wrap])
        machine.write(self._ring, data[before_wrap:])
        machine.write(self._counters, struct.pack("<I", (put + len(counts)) % 2**32))

    def overrun(self, t: Trial, signal: Array) -> None:
        """The samples that find it full count as lost."""
        is_lost = np.arange(len(signal)) % (_LENGTH + 5) >= _LENGTH
        t.push(
            np.where(is_lost, MISSING, signal), lambda _: self.push(as_counts(signal), _LENGTH + 5)
        )
        overruns = self.core.machine.read(self._counters + 8, 4)
        t.expect("edge_queue_put", "overruns", is_lost.sum(), int.from_bytes(overruns, "little"))


def queue(t: Trial) -> None:
    core, s = t.core("edge_queue_run"), open_usual(t)

    def take(address: int) -> tuple[bytes, bytes] | None:
        frame = core.machine.run("edge_queue_run", address, core.edge)
        return core.read_frame(frame) if frame else None

    t.play(s.calm(LEARNING_FRAMES))
    ring = Queue(t, take)
    t.play(s.seizure(6), through=ring.push)
    ring.overrun(t, s.seizure(4))
