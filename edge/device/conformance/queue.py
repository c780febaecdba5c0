"""An edge_queue_t in a machine's memory."""

import struct

import numpy as np

from edge.common.arrays import Counts
from edge.device.conformance.trial import INVALID, OK, Trial
from edge.device.processor.machine import PAINT, Machine
from edge.model.frames import MISSING

_NEAR_WRAP = 2**32 - 40


class Queue:
    """Python can fill it as edge_queue_put does, and far more quickly than by a call a sample."""

    def __init__(self, machine: Machine, length: int) -> None:
        self.machine, self.length = machine, length
        self.ring = machine.allocate(4 * length)
        self.address = machine.allocate(machine.pointer_bytes + 16)
        self._counters = self.address + machine.pointer_bytes + 4
        self.empty()

    def _fresh(self, time: int) -> bytes:
        pointer = self.ring.to_bytes(self.machine.pointer_bytes, "little")
        return pointer + struct.pack("<4I", self.length, time, time, 0)

    def empty(self) -> None:
        self.machine.write(self.ring, np.full(self.length, MISSING, "<i4").tobytes())
        self.machine.write(self.address, self._fresh(_NEAR_WRAP))

    def _bytes(self) -> bytes:
        """The samples, and then `put`, `taken` and `overruns`."""
        return self.machine.read(self.ring, 4 * self.length) + self.machine.read(self._counters, 12)

    def put(self, counts: Counts) -> None:
        words = np.frombuffer(self._bytes(), "<u4").astype(np.int64)
        samples, (put, taken, overruns) = words[:-3], words[-3:]
        kept = counts[: max(self.length - (put - taken) % 2**32, 0)]
        samples[(put + np.arange(len(kept))) % self.length] = kept
        counters = np.array([put + len(counts), taken, overruns + len(counts) - len(kept)])
        self.machine.write(self.ring, samples.astype("<u4").tobytes())
        self.machine.write(self._counters, counters.astype("<u4").tobytes())

    def try_init(self, t: Trial) -> None:
        machine, samples = self.machine, self._bytes()[:-12]
        machine.write(self.ring, bytes(len(samples)))
        machine.write(self.address, PAINT * len(self._fresh(0)))
        for length, status in ((0, INVALID), (3, INVALID), (48, INVALID), (self.length, OK)):
            found = machine.call("edge_queue_init", self.address, self.ring, length)
            t.expect("edge_queue_init", "result", status, found)
        fields = machine.read(self.address, len(self._fresh(0)))
        t.expect_bytes("edge_queue_init", "queue", self._fresh(0), fields)
        t.expect_bytes("edge_queue_init", "samples", samples, self._bytes()[:-12])
        self.empty()

    def try_put(self, t: Trial) -> None:
        """Until the queue has overrun, and its counter has wrapped."""
        counts = np.arange(-9, self.length, dtype=np.int32) * 99_991
        self.put(counts)
        expected = self._bytes()
        self.empty()
        for count in counts.tolist():
            self.machine.call("edge_queue_put", self.address, count)
        t.expect_bytes("edge_queue_put", "samples and counters", expected, self._bytes())
        self.empty()
