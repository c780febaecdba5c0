"""A board as a target of the suite, as far as the link carries the calls."""

import math
import struct

from edge.common.arrays import Array, Counts
from edge.device.board.link import BAUD, Command
from edge.device.board.remote import Device
from edge.device.conformance.trial import LeftOut
from edge.device.processor.core import Argument, Skewed
from edge.model.frames import LEAD_OFF
from edge.model.side import SIDE_NONE
from edge.native.runtime import Model, data_of

_BITS_A_BYTE, _BYTES_A_SAMPLE = 10, 4


class BoardTarget:
    def __init__(self, device: Device, model: Model) -> None:
        self.device, self.model, self.set_sides = device, model, device.set_sides
        self._most_bytes = math.inf
        self._calls = {"edge_save", "edge_restore"}
        if data_of(model).levels:  # firmware that predates the command cannot hold such a model
            self._calls.add("edge_set_sensitivity")
        if data_of(model).sides:
            self._calls.add("edge_set_side")

    def limit_to(self, seconds: float) -> None:
        """From now on, a case is left out if it would take more time on the wire than that."""
        self._most_bytes = self.device.link.wire_bytes + seconds * BAUD / _BITS_A_BYTE

    def has(self, function: str) -> bool:
        return function in self._calls

    def open(self, model: Model | None = None, skew: int = 0) -> None:
        self.device.start_replay(self.model)

    def push(self, counts: Counts) -> tuple[Array, Array]:
        if LEAD_OFF in counts:
            raise LeftOut("EDGE_SAMPLE_LEAD_OFF")
        after = self.device.link.wire_bytes + _BYTES_A_SAMPLE * len(counts)
        if after > self._most_bytes:
            raise LeftOut("time on the link")
        return self.device.replay(counts)

    def call(self, function: str, *arguments: Argument) -> int:
        match function, *arguments[1:]:
            case "edge_save", bytearray() as state, _:
                state[:] = self.device.read_state()
                return 0
            case "edge_restore", Skewed(data=state), _ if (
                len(state) == self.device.status.state_bytes
            ):
                return self.device.restore(state)
            case "edge_set_sensitivity", int(step):
                return self.device.link.request(Command.SET_SENSITIVITY, struct.pack("<i", step))[0]
            case "edge_set_side", int(index), int(value):
                values = [SIDE_NONE] * len(self.model.side_names)
                values[index] = value
                self.device.set_sides(values)
                return 0
        raise LeftOut(function)
