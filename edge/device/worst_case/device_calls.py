"""The calls of edge_device.h, with the recorder and the radio if the program has them. What the
platform's own calls take is not counted."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product

import numpy as np

from edge.common.arrays import Array
from edge.device.board.clips import mark_as_read, read_clip, unread_clips
from edge.device.board.link import Command
from edge.device.board.remote import Device, as_uploaded
from edge.device.conformance.trial import Trial, as_counts
from edge.device.processor.core import EDGE
from edge.device.worst_case.frames import Frame, Frames
from edge.device.worst_case.wearable import Wearable
from edge.model.frames import MISSING
from edge.native.runtime import state_bytes

OTHER_CALLS = tuple(
    f"edge_device_{name}"
    for name in (
        *("is_watching", "instance", "faults", "mark_classifier", "set_clock", "read_log"),
        *("stop", "watch", "shut_down", "begin_upload", "upload", "finish_upload"),
    )
)
"""Those that `verify` has no use for."""
WITH_A_REQUEST = "edge_device_serve, with a request"
_PAGE_BYTES, _CLIP_PAGES, _PIECE_BYTES, _LOG_ENTRIES = 4096, 20, 200, 2400
_FRAMES_BETWEEN_STATES, _HOUR_MS, _PRESSES_APART_MS, _PRESSES_A_TURN = 30, 3_600_000, 2000, 4


def can_go_back(frames: Frames) -> bool:
    return frames.machine.has("edge_save") and frames.machine.has("edge_restore")


def can_raise_events(frames: Frames) -> bool:
    return frames.machine.has("edge_device_press") or (
        can_go_back(frames) and len(frames.events) == 2
    )


class _Day:
    """Everything that can happen to one wearable."""

    def __init__(self, frames: Frames, t: Trial, write_bytes: int) -> None:
        self.frames, self.machine, self.signals = frames, frames.machine, frames.signals
        self.calm = self.signals.calm(1.1)
        self.machine.input = "a start on blank flash"
        self.wearable = Wearable(
            t,
            page_bytes=_PAGE_BYTES,
            write_bytes=write_bytes,
            clip_pages=_CLIP_PAGES,
            erase_is_slow=bool(write_bytes),
        )

    def play(self, given: str, signal: Array, is_event: bool = False) -> None:
        if is_event:
            self._raise_event()
        self.machine.input = given
        for start in range(0, len(signal) - self.signals.frame, self.signals.frame + 1):
            self._frame(signal[start:])
            self.wearable.between_frames()

    def _frame(self, signal: Array) -> None:
        length = self.signals.model.samples_of_frame(self.wearable.frames)
        self.wearable.run_frame(as_counts(np.resize(signal, length)))

    def _give_instance(self, function: str, *arguments: bytes | int) -> None:
        given, self.machine.input = self.machine.input, None
        if self.machine.has(function):
            self.frames.core.call(function, self.wearable.instance, *arguments)
        self.machine.input = given

    def _state_before(self, frame: Frame) -> bytes:
        core, state = self.frames.core, bytearray(state_bytes(self.frames.core.model))
        self.frames.go_before(frame)
        core.call("edge_save", EDGE, state, len(state))
        return bytes(state)

    def _as_after(self, frame: Frame, given: str) -> None:
        """Runs that frame again, from the state before it."""
        state = self._state_before(frame)
        self._give_instance("edge_restore", state, len(state))
        self.machine.input = f"{self.frames.in_words(frame)}, {given}"
        with self.frames.gate():
            self._frame(frame.samples)

    def _raise_event(self) -> None:
        """By the button, or in a program with none, by a frame that warns."""
        if self.machine.has("edge_device_press"):
            self.machine.input = "a press"
            self.wearable.now_ms += _PRESSES_APART_MS
            self.wearable.call("edge_device_press")
        elif can_raise_events(self.frames):
            self._as_after(self.frames.events[self.wearable.frames % 2], "which begins an event")

    def dearest_frames(self) -> None:
        """Each as an hour ends, and on both sides of a state that the recorder keeps. The frame
        behind that state follows at once, with no edge_device_serve between."""
        if not can_go_back(self.frames):
            return
        leaders = self.frames.dearest()
        halves = [[each for each in leaders if each.number % 2 == half][:2] for half in (1, 0)]
        for frames_early, (second, first) in product((0, 2), zip(*halves, strict=False)):
            while (self.wearable.frames + 1 + frames_early) % _FRAMES_BETWEEN_STATES:
                self.play("calm EEG", self.signals.calm(1.2))
            for frame in (second, first):
                self.wearable.now_ms += _HOUR_MS
                self._as_after(frame, "as an hour ends")
            self.play("calm EEG", self.signals.calm(1.2))

    def events(self) -> None:
        """Of samples that take from one bit to the most, until the clips' flash is full."""
        s = self.signals
        self.play("an event of flat input", s.held(14, 0), is_event=True)
        for bits in range(0, s.model.adc_bits, 2):
            noise = s.noise(8, 2**bits * s.model.uv_per_count)
            self.play(f"an event of noise that spans {bits + 2} bits", noise, is_event=True)
        for every in (2, 7, 23):
            self.play("an event with lost samples", s.broken(s.calm(8), every), is_event=True)
        for _ in range(4):
            self.play("events on full flash", s.broken(s.calm(32), 2), is_event=True)
            self.play("events on full flash", s.held(45, MISSING))

    def checkpoints(self) -> None:
        """Each new sensitivity makes one, until both slots have been used again."""
        self.play("calm EEG", self.signals.calm(30))
        for step in 7 * (1, 0):
            self._give_instance("edge_set_sensitivity", step)
            self.play("a checkpoint", self.signals.calm(1.2))

    def fill_log(self) -> None:
        """With no button, by the entry of each hour."""
        for number in range(_LOG_ENTRIES):
            if self.machine.has("edge_device_press"):
                self._raise_event()
                if number % _PRESSES_A_TURN == 0 and self.machine.has("edge_device_serve"):
                    self.machine.input = "a full log"
                    self.wearable.settle()
            else:
                self.wearable.now_ms += _HOUR_MS
                self.play("an hour's end", np.tile(self.calm, 2))

    @contextmanager
    def _request(self, given: str) -> Iterator[None]:
        self.machine.input, self.machine.filed_as = given, {"edge_device_serve": WITH_A_REQUEST}
        yield
        self.machine.filed_as = {}

    def host(self) -> None:
        wearable, model = self.wearable, self.frames.core.model
        with self._request("a request for the state or the log"):
            device = Device(wearable)
            device.read_state()
            wearable.request(Command.SAVE_STATE, b"")
            wearable.request(Command.READ_DIARY, bytes(4))
        with self._request("a request for a clip"):
            for number, pages in [*(unread_clips(device) or ({}, False))[0].items()][:1]:
                read_clip(device, number, pages[:1])
                mark_as_read(device, number, pages)
        self._begin_event()
        with self._request("the start of a replay, during an event"):
            device.hello()
            device.start_replay(model)
        self._begin_event()
        with self._request("an upload of this model, during an event"):
            device.hello()
            device.upload(as_uploaded(model))

    def _begin_event(self) -> None:
        """With a whole lookback to write, which an earlier event would have taken."""
        self.start_again()
        self.play("calm EEG", self.signals.calm(148))
        self._raise_event()

    def other_calls(self) -> None:
        machine, call, model = self.machine, self.wearable.call, bytes(self.frames.core.model)
        machine.input = "any"
        for query in ("is_watching", "faults", "instance", "mark_classifier"):
            call(f"edge_device_{query}", True)
        call("edge_device_set_clock", 10**9)
        machine.input = "the oldest entry of a full log"
        call("edge_device_read_log", 0, machine.allocate(16))
        for stop in ("edge_device_stop", "edge_device_shut_down"):
            self._begin_event()
            machine.input = "an event that has just begun"
            call(stop)
            machine.input = "this model, uploaded"
            call("edge_device_watch")
        self._begin_event()
        machine.input, data = "this model", machine.place(model)
        call("edge_device_begin_upload", len(model))
        machine.input = f"{_PIECE_BYTES} bytes"
        for at in range(0, len(model), _PIECE_BYTES):
            call("edge_device_upload", at, data + at, len(model[at : at + _PIECE_BYTES]))
        machine.input = "this model, during an event"
        call("edge_device_finish_upload")

    def start_again(self) -> None:
        self.machine.input = "a start on full flash"
        self.wearable.start()
        self.wearable.frames = 0
        if self.wearable.has_recorder:
            self.wearable.record_events()


def run_device_calls(frames: Frames, t: Trial) -> None:
    """On slots that are written a word at a time, and on a partition whose erases are slow."""
    for write_bytes in (0, 4):
        day = _Day(frames, t, write_bytes)
        day.dearest_frames()
        day.events()
        day.checkpoints()
        day.fill_log()
        if not all(map(t.has, ("edge_device_serve", "edge_device_on_byte"))):
            break
        day.host()
        day.other_calls()
        frames.machine.input = None
        if not day.wearable.takes_partition():
            break
