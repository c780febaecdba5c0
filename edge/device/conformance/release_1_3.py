"""The host's C, made to give the frames and states that release 1.3 gave.

The C has no such rule. The frame that 1.3 took wrongly has the same record, and leaves only other
evidence. So after it, the steps that it put off are taken in the state, with the least score.
"""

import struct
import zlib

from edge.device.processor.core import EDGE, Core
from edge.model.frames import FRAME, GATE_OPEN, OUTLIER
from edge.model.state import state_fields
from edge.native.runtime import state_bytes
from edge.reference.classify.alarm import Alarm

_CHANGED = ("put_off_steps", "evidence")


class HostOfRelease13(Core):
    def read_frame(self, address: int) -> tuple[bytes, bytes]:
        frame, row = super().read_frame(address)
        if self.data.format4 and frame[-1] & (OUTLIER | GATE_OPEN) == OUTLIER:
            self._take_put_off_steps(address)
        return frame, row

    def _take_put_off_steps(self, frame_address: int) -> None:
        state, alarm = bytearray(state_bytes(self.model)), Alarm(self.data)
        self.call("edge_save", EDGE, state, len(state))
        fields = {field.name: field for field in state_fields(self.data)}
        [steps], [alarm.evidence] = (fields[name].read(bytes(state)) for name in _CHANGED)
        if not steps:
            return
        alarm.smoothed(is_open=False, score=0, steps=steps)
        state[fields["put_off_steps"].offset] = 0
        struct.pack_into("<I", state, fields["evidence"].offset, alarm.evidence)
        state[-4:] = struct.pack("<I", zlib.crc32(state[:-4]))
        # A state has neither the last frame nor the last row, and restoring it clears both.
        frame, row = self.machine.read(frame_address, FRAME.itemsize), self.row()
        self.call("edge_restore", EDGE, state, len(state))
        self.machine.write(frame_address, frame)
        self.machine.write(self.machine.run("edge_row", self.edge, self._pointer), row)
