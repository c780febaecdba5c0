"""The host's C, made to give the frames and states that release 1.3 gave.

The C has no such rule. The frame that 1.3 took wrongly has the same record, and leaves only other
evidence and owed time. So after it, the Python reference's values are put into the state.
"""

import struct
import zlib

from edge.common.arrays import Array, Counts
from edge.device.processor.core import BLOCK_SAMPLES, EDGE, Core
from edge.model.frames import FRAME, GATE_OPEN, OUTLIER
from edge.model.state import state_fields
from edge.native.runtime import state_bytes
from edge.reference.classify.alarm import Alarm


class HostOfRelease13(Core):
    def push(self, counts: Counts, block: int = BLOCK_SAMPLES) -> tuple[Array, Array]:
        self._fields = {field.name: field for field in state_fields(self.data)}
        self._before = self._saved()
        return super().push(counts, block)

    def read_frame(self, address: int) -> tuple[bytes, bytes]:
        frame, row = super().read_frame(address)
        if self.data.format4 and frame[-1] & (OUTLIER | GATE_OPEN) == OUTLIER:
            is_after_no_signal = self._value("silent_frames", self._before) > 0
            if is_after_no_signal and not self._value("last_score", self._before):
                self._count_as_least_score(address)
        self._before = self._saved()
        return frame, row

    def _saved(self) -> bytearray:
        state = bytearray(state_bytes(self.model))
        self.call("edge_save", EDGE, state, len(state))
        return state

    def _value(self, name: str, state: bytearray) -> int:
        return self._fields[name].read(bytes(state))[0]

    def _count_as_least_score(self, frame_address: int) -> None:
        state, alarm = self._saved(), Alarm(self.data, as_release_1_3=True)
        alarm.evidence = self._value("evidence", state)
        alarm.owed_frames, alarm.after_no_signal = self._value("owed_frames", state), True
        alarm.step(OUTLIER, score=0)
        struct.pack_into("<I", state, self._fields["evidence"].offset, alarm.evidence)
        struct.pack_into("<H", state, self._fields["owed_frames"].offset, alarm.owed_frames)
        state[-4:] = struct.pack("<I", zlib.crc32(state[:-4]))
        # A state has neither the last frame nor the last row, and restoring it clears both.
        frame, row = self.machine.read(frame_address, FRAME.itemsize), self.row()
        self.call("edge_restore", EDGE, state, len(state))
        self.machine.write(frame_address, frame)
        self.machine.write(self.machine.run("edge_row", self.edge, self._pointer), row)
