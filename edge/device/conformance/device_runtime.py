"""edge_device.h on a made-up platform. What it must do is in docs/formats/link.md."""

import struct

import numpy as np

from edge.common.errors import EdgeError
from edge.device.board.diary import read_diary
from edge.device.board.link import VERSION, Command, Link, frame, unframe
from edge.device.board.remote import NO_SAMPLE, Device
from edge.device.conformance.board import BoardTarget
from edge.device.conformance.queue import Queue
from edge.device.conformance.signals import LEARNING_FRAMES, Signals, mixture
from edge.device.conformance.trial import Saved, Status, Trial, as_counts
from edge.device.conformance.variants import quick, variants_of
from edge.device.processor.core import EDGE
from edge.device.processor.emulator import Emulator
from edge.device.processor.machine import PAINT, Fault
from edge.device.processor.running import CannotRun
from edge.model.format import STEPS, Kind
from edge.model.frames import FRAME, WARNING, has
from edge.native.runtime import Model, memory_bytes, state_bytes

_PAGE, _SPARE_RAM, _MOST_REQUESTS = 1024, 16 << 10, 5000
_FIRST_MS = -9000  # so that the clock wraps
_REPLY, _ENDS_FRAME, _WARNING_ENDED = 128, 128, 2
_LIVE_SAMPLES_A_REPLY, _FRAMES_BETWEEN_COPIES, _ABANDONED_MS = 48, 20, 10_001
_UNKNOWN, _MALFORMED, _NOT_WHILE_LIVE, _NO_ROOM = range(2, 6)
_REQUESTS = (
    (99, b"", _UNKNOWN),
    (Command.SAMPLES, bytes(3), _NOT_WHILE_LIVE),
    (Command.RESTORE_STATE, b"", _NOT_WHILE_LIVE),
    (Command.READ_ROW, bytes(3), _MALFORMED),
    (Command.SIDES, bytes(19), _MALFORMED),
    (Command.WRITE_STATE, b"\xff" * 5, Status.OTHER_MODEL),
    (Command.FACTS, b"", Status.OK),
    (Command.HEALTH, b"", Status.OK),
    (Command.FINISH_UPLOAD, b"", _MALFORMED),
    (Command.BEGIN_UPLOAD, b"\xff" * 4, _NO_ROOM),
    (Command.BEGIN_UPLOAD, struct.pack("<I", 8), Status.OK),
    (Command.UPLOAD, struct.pack("<II", 8, 0), _MALFORMED),
    (Command.UPLOAD, bytes(12), Status.OK),
    (Command.FINISH_UPLOAD, b"", Status.MAGIC),
)


class Platform(Link):
    """Python is its flash, clock and UART, and the host's end of a link that loses nothing."""

    def __init__(self, t: Trial, upload: Model) -> None:
        machine, models = t.core().machine, (t.built_in, upload)
        assert isinstance(machine, Emulator)
        self.t, self.machine, self.name = t, machine, machine.name
        self.now_ms, self._sent = _FIRST_MS, b""
        self.retries = self.wire_bytes = self._sequence = self._requests = 0
        most_state = max(map(state_bytes, models))
        self.room = _SPARE_RAM + max(map(memory_bytes, models)) + most_state
        self.memory, self.queue = machine.allocate(self.room), Queue(t, self._take)
        fields = [machine.place(b"made-up\0"), t.built_in.id, machine.pointer_to("edge_model_open")]
        fields += [machine.callback(self._send), machine.callback(lambda *_: self.now_ms), 0, 0]
        fields += [machine.callback(self._erase), machine.callback(self._write), _PAGE, 0]
        for size in (len(bytes(upload)), 2 * most_state, 4 * _PAGE):
            slot_bytes = (size // _PAGE + 2) * _PAGE
            fields += [machine.place(b"\xff" * 2 * slot_bytes), slot_bytes]
        self.address = machine.place(struct.pack(f"<{len(fields)}I", *fields) + bytes(64))
        self.start()

    def _send(self, address: int, count: int, *_: int) -> None:
        self._sent += self.machine.read(address, count)

    def _erase(self, address: int, count: int, *_: int) -> None:
        self.machine.write(address, b"\xff" * len(self.machine.read(address, count)))

    def _write(self, address: int, word: int, *_: int) -> None:
        self.machine.write(address, struct.pack("<I", word & self.machine.read_pointer(address)))

    def start(self, keeps_ram: bool = False, after_crash: bool = False) -> None:
        machine = self.machine
        machine.write(self.memory, b"" if keeps_ram else PAINT * self.room)
        handle, given = machine.allocate(4), (self.memory, self.room, after_crash)
        if machine.has("edge_device_start"):
            status = machine.call("edge_device_start", handle, self.address, *given)
        else:
            status = machine.call("edge_device_prepare", handle, self.address, 0, *given)
            status = status or machine.call("edge_watch_start", self.memory, False)
        self.t.expect("edge_device_start", "result", Status.OK, status)
        self.device = machine.read_pointer(handle)

    def expect_watching(self, expected: bool) -> None:
        if self.machine.has(call := "edge_device_is_watching"):
            self.t.expect(call, "result", expected, self.machine.call(call, self.device))

    def _take(self, queue: int) -> tuple[bytes, bytes] | None:
        if not (found := self.machine.run("edge_device_run", self.device, queue)):
            return None
        self.now_ms += 500
        return self.machine.read(found, FRAME.itemsize), b""

    def serve(self, wire: bytes = b"") -> bytes:
        """Gives the packet that is sent, or nothing."""
        self._sent = b""
        for byte in wire:
            self.machine.run("edge_device_on_byte", self.device, byte)
        self.machine.run("edge_device_serve", self.device)
        return unframe(self._sent[1:-1]) or b""

    def _exchange(self, command: int, request: bytes) -> tuple[int, bytes]:
        packet, self._requests = self.serve(request), self._requests + 1
        is_sound = packet[:3] == bytes([VERSION, command | _REPLY, self._sequence])
        if not is_sound or self._requests > _MOST_REQUESTS:
            raise EdgeError(f"no sound reply to command {command}")
        return int.from_bytes(packet[3:4], signed=True), packet[4:]


def _requests(t: Trial, platform: Platform) -> Device:
    request, damaged = frame(bytes([VERSION, Command.STATUS, 7, 0])), "01ff0000"
    for wire, reply in (
        (request, "01820701"),  # no HELLO yet
        (request, "01820701"),
        (frame(bytes([9, Command.STATUS, 7, 0])), "01820706"),  # another version
        (request.replace(b"\7", b"\6", 1), damaged),
        (b"\1" * 230 + b"\0", damaged),
    ):
        t.expect_bytes("link", "reply", bytes.fromhex(reply), platform.serve(wire))
    device = Device(platform)
    for command, payload, status in _REQUESTS:
        t.expect(
            "link", f"status of command {command}", status, platform.request(command, payload)[0]
        )
    t.expect("link", "model_id", t.model.id, device.status.model_id)
    t.expect("link", "sides are named", True, device.side_names() == t.data.sides)
    return device


def _watching(t: Trial, device: Device, platform: Platform, s: Signals) -> None:
    """What the host can read of the frames: in the log, as a state, and live."""
    signal = np.concatenate([s.calm(LEARNING_FRAMES + 6), *mixture(s, 5)])
    warning = has(t.push(signal, platform.queue.push), WARNING)
    entries = read_diary(device).entries
    t.expect("log", "seconds", (platform.now_ms - _FIRST_MS) // 1000, entries[-1].start_s)
    kinds = [entry.kind for entry in entries]
    ended = np.count_nonzero(warning[:-1] & ~warning[1:])
    t.expect("log", "warnings that ended", int(ended), kinds.count(_WARNING_ENDED))
    t.expect_state(device.read_state())
    counts = as_counts(s.broken(s.calm(3), every=40))
    for part in np.array_split(counts, len(counts) // _LIVE_SAMPLES_A_REPLY + 1):
        first = device.read_live(2**31)[0]
        frames = len(t.push(part, platform.queue.push))
        _, live, marks, _ = device.read_live(first)
        t.expect_bytes("link", "live samples", part.clip(NO_SAMPLE).tobytes(), live.tobytes())
        t.expect("link", "live frames", frames, int((marks >= _ENDS_FRAME).sum()))


def _going_on(t: Trial, device: Device, platform: Platform, s: Signals) -> None:
    """From flash: after a host abandons a replay and an upload, and after power cuts and crashes,
    until both slots have been used again. Then from the state that it copies to RAM."""

    def has_gone_on(function: str, saved: Saved) -> None:
        t.host.call(function, EDGE, saved.state, len(saved.state))
        t.follow(function, saved)
        device.hello()
        t.expect_state(device.read_state())
        platform.expect_watching(True)
        t.push(s.calm(4), platform.queue.push)

    saved, board = t.save(), BoardTarget(device, t.model)
    board.open()
    platform.expect_watching(False)
    t.expect("link", "status of restoring", Status.OK, device.restore(saved.state))
    t.push(s.broken(s.seizure(3), every=40), board.push)
    platform.request(Command.BEGIN_UPLOAD, struct.pack("<I", 8))
    platform.now_ms += _ABANDONED_MS
    platform.serve()
    has_gone_on("edge_resume", saved)
    t.push(s.calm(LEARNING_FRAMES), platform.queue.push)  # until then, to recover is to resume
    for number, step in enumerate(2 * [*STEPS]):
        if t.data.levels:
            device.set_sensitivity(step)
            t.follow_sensitivity(step)
        board.open()  # which saves
        platform.start(after_crash=number % 2 == 0)
        has_gone_on("edge_resume" if number % 2 else "edge_recover", t.save())
    t.push(s.calm(_FRAMES_BETWEEN_COPIES - 4), platform.queue.push)
    platform.start(keeps_ram=True)
    has_gone_on("edge_recover", t.save())


def device_runtime(t: Trial) -> None:
    core = t.core("edge_device_run")
    t.needs("edge_device_prepare" if core.has("edge_device_prepare") else "edge_device_start")
    t.open()
    s, other = Signals(t.data), variants_of(t.data).get("slow-rate", t.data)
    platform = Platform(t, upload := quick(other, seed=1))
    frames = 2 if t.data.classifier == Kind.NETWORK else LEARNING_FRAMES
    t.push(s.calm(frames), platform.queue.push)
    platform.queue.overrun(t, s.seizure(frames / 4))
    if t.has("edge_device_serve"):
        platform.serve()
    if not (t.has("edge_device_serve") and t.has("edge_device_on_byte")):
        return
    platform = Platform(t, upload)
    try:
        device = _requests(t, platform)
        device.upload(bytes(upload))
        t.open_references(upload)
        _watching(t, device, platform, Signals(other))
        _going_on(t, device, platform, Signals(other))
    except (Fault, CannotRun):
        raise
    except (EdgeError, ValueError, struct.error) as error:
        cause = str(error).partition(". ")[0]  # its advice is for a board
        raise Fault(f"In {core.name}, edge_device_serve gave a wrong reply ({cause}).") from None
