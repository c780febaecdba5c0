"""The device runtime as a wearable drives it: a frame at a time, and served until it is idle."""

from edge.common.arrays import Counts
from edge.device.conformance.platform import Platform
from edge.device.conformance.queue import length_for_a_frame
from edge.device.conformance.trial import Trial
from edge.device.processor.emulator import Emulator

CALLS = ("edge_device_start", "edge_device_run", "edge_queue_init", "edge_queue_put")
MAY_BE_HIDDEN = (
    "LTO or stripping hides the recorder and the radio. If the program has them, these figures are"
    " far too low: compile the library without LTO, and keep the symbols."
)
_TICKS_A_FRAME, _TICK_MS = 2, 250


class Wearable(Platform):
    log_bytes = 24 << 10  # and two pages, which makes the 32 kB of our own firmware

    def __init__(
        self,
        t: Trial,
        *,
        page_bytes: int,
        write_bytes: int,
        clip_pages: int,
        erase_is_slow: bool = False,
    ) -> None:
        self.page_bytes, self.erase_is_slow = page_bytes, erase_is_slow
        self.queue_length = length_for_a_frame(t.built_in)
        machine = t.core().machine
        assert isinstance(machine, Emulator)
        machine.watch(machine.image.addresses["edge_model_open"], self._note_instance)
        super().__init__(t, t.built_in, write_bytes, clip_pages * page_bytes)
        self.frames = self.packets_sent = 0
        if self.has_recorder:
            self.record_events()

    def _note_instance(self, _handle: int, memory: int, *_: int) -> None:
        """A program need not link edge_device_instance."""
        self.instance = memory

    def call(self, function: str, *arguments: int) -> int:
        """If the program has it."""
        has_it = self.machine.has(function)
        return self.machine.run(function, self.device, *arguments) if has_it else 0

    def run_frame(self, samples: Counts) -> int:
        """Gives the frame's address."""
        self.queue.put_at_once(samples)
        self.frames += 1
        return self.call("edge_device_run", self.queue.address)

    def between_frames(self) -> None:
        for _ in range(_TICKS_A_FRAME):
            self.now_ms += _TICK_MS
            self.packets_sent += bool(self.advertise())
            if self.machine.has("edge_device_serve"):
                self.settle()
