"""The most instructions that the library took in one call of a night, to hold against `edge bench`.

They count a little high: a block that an interrupt cuts in two is counted in part twice.
"""

from collections import Counter
from functools import partial
from typing import Any

import unicorn
from unicorn import arm_const

from edge.device.processor.counter import Meter
from edge.device.processor.image import Image, Symbol
from edge.device.processor.machine_code import DEVICE, library_functions
from edge.device.processor.toolchain import Cpu
from edge.device.worst_case.device_calls import WITH_A_REQUEST

_CALLS = ("run", "serve", "advertise", "press", "start", "record_events", "watch", "shut_down")
_IN_INTERRUPTS = ("edge_queue_put", "edge_device_on_byte", "edge_link_put")
_BESIDE_A_PUSH = ("edge_queue", "edge_state", "edge_pass", "pass_", "edge_relative_pass")


class Calls:
    def __init__(self, uc: Any, cpu: Cpu, image: Image) -> None:
        self.uc, self.cpu, self.image = uc, cpu, image
        self._library = library_functions(image, cpu)
        self._meter = Meter(self, ("frame", "runtime", "firmware"), self._stage_of)
        self._call, self.has_host = "edge_device_start", False
        self.most: Counter[str] = Counter()
        for call in (f"edge_device_{name}" for name in _CALLS):
            at = image.addresses[call]
            uc.hook_add(unicorn.UC_HOOK_CODE, partial(self._enter, call), begin=at, end=at)

    def _stage_of(self, function: Symbol) -> str | None:
        if function.name.startswith(("__", "mem")):
            return None
        if function not in self._library or function.name in _IN_INTERRUPTS:
            return "firmware"
        is_runtime = self._library[function] == DEVICE or function.name.startswith(_BESIDE_A_PUSH)
        return "runtime" if is_runtime else "frame"

    def _enter(self, call: str, *_: object) -> None:
        """All that the library has run since the last call began belongs to that."""
        if self.image.function_at(self.uc.reg_read(arm_const.UC_ARM_REG_LR)) in self._library:
            return
        frame, runtime, _firmware = self._meter.take().counts[0].tolist()
        self.most |= {self._call: frame + runtime}
        if self._call == "edge_device_run":
            self.most |= {"edge_push": frame}
        self._call = WITH_A_REQUEST if self.has_host and call == "edge_device_serve" else call
