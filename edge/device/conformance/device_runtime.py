"""edge_device.h on a made-up platform. What it must do is in docs/formats/link.md."""

import struct

import numpy as np

from edge.common.errors import EdgeError
from edge.device.board.diary import read_diary
from edge.device.board.link import VERSION, Command, Link, Refusal, frame, unframe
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
_MOST_STATE_IN_A_PARTITION = 16_000
_FIRST_MS = -9000  # so that the clock wraps
_REPLY, _ENDS_FRAME, _WARNING_ENDED = 128, 128, 2
_LIVE_SAMPLES_A_REPLY, _FRAMES_BETWEEN_COPIES, _ABANDONED_S = 48, 20, 11
_REQUESTS = (
    (99, b"", Refusal.UNKNOWN_COMMAND),
    (Command.SAMPLES, bytes(3), Refusal.LIVE),
    (Command.RESTORE_STATE, b"", Refusal.LIVE),
    (Command.READ_ROW, bytes(3), Refusal.MALFORMED),
    (Command.SIDES, bytes(19), Refusal.MALFORMED),
    (Command.WRITE_STATE, b"\xff" * 5, Status.OTHER_MODEL),
    (Command.FACTS, b"", Status.OK),
    (Command.HEALTH, b"", Status.OK),
    (Command.FINISH_UPLOAD, b"", Refusal.MALFORMED),
    (Command.BEGIN_UPLOAD, b"\xff" * 4, Refusal.NO_ROOM),
    (Command.BEGIN_UPLOAD, struct.pack("<I", 8), Status.OK),
    (Command.UPLOAD, struct.pack("<II", 8, 0), Refusal.MALFORMED),
    (Command.UPLOAD, bytes(12), Status.OK),
    (Command.FINISH_UPLOAD, b"", Status.MAGIC),
)


class Platform(Link):
    """Python is its flash, clock and UART, and the host's end of a link that loses nothing. The
    flash is slots that are written a word at a time, or with `write_bytes` a partition."""

    def __init__(self, t: Trial, upload: Model, write_bytes: int = 0) -> None:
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
        sizes = (len(bytes(upload)), 2 * most_state, 4 * _PAGE)
        slots_bytes = [(size // _PAGE + 2) * _PAGE for size in sizes]
        if write_bytes:
            fields += [0] * 7 + [
                self._partition(4 * slots_bytes[0] + 8 * slots_bytes[1], write_bytes)
            ]
        for slot_bytes in () if write_bytes else slots_bytes:
            fields += [machine.place(b"\xff" * 2 * slot_bytes), slot_bytes]
        self.address = machine.place(struct.pack(f"<{len(fields)}I", *fields) + bytes(64))
        self.start()

    def _send(self, address: int, count: int, *_: int) -> None:
        self._sent += self.machine.read(address, count)

    def _erase(self, address: int, count: int, *_: int) -> None:
        self.machine.write(address, b"\xff" * len(self.machine.read(address, count)))

    def _write(self, address: int, word: int, *_: int) -> None:
        self.machine.write(address, struct.pack("<I", word & self.machine.read_pointer(address)))

    def _partition(self, size: int, write_bytes: int) -> int:
        machine = self.machine
        start = machine.place(b"\xff" * size)

        def read(context: int, offset: int, data: int, count: int) -> int:
            machine.write(data, machine.read(context + offset, count))
            return 0

        def write(context: int, offset: int, data: int, count: int) -> int:
            is_erased = set(machine.read(context + offset, count)) == {0xFF}
            if (offset | count) % write_bytes or not is_erased:
                return -1
            machine.write(context + offset, machine.read(data, count))
            return 0

        def erase(context: int, offset: int, count: int, *_: int) -> int:
            self._erase(context + offset, count)
            return 0

        calls = machine.callback(read), machine.callback(write), machine.callback(erase)
        return machine.place(struct.pack("<8I", start, *calls, size, _PAGE, write_bytes, start))

    def start(self, keeps_ram: bool = False, after_crash: bool = False) -> None:
        machine = self.machine
        machine.write(self.memory, b"" if keeps_ram else PAINT * self.room)
        handle, given = machine.allocate(4), (self.memory, self.room, after_crash)
        status = machine.call("edge_device_start", handle, self.address, *given)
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
    for _ in range(_ABANDONED_S):
        platform.now_ms += 1000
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
    core = t.core("edge_device_run", "edge_device_start")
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
    try:
        has_partitions = Device(platform).faults() is not None  # release 1.3 has neither
        fits = max(map(state_bytes, (t.built_in, upload))) < _MOST_STATE_IN_A_PARTITION
        for write_bytes in (0, 16) if has_partitions and fits else (0,):
            t.open()
            device = _requests(t, platform := Platform(t, upload, write_bytes))
            device.upload(bytes(upload))
            t.open_references(upload)
            _watching(t, device, platform, Signals(other))
            _going_on(t, device, platform, Signals(other))
            device.hello()
            t.expect("edge_device_faults", "count", 0, len(device.faults() or []))
    except (Fault, CannotRun):
        raise
    except (EdgeError, ValueError, struct.error) as error:
        cause = str(error).partition(". ")[0]  # its advice is for a board
        raise Fault(f"In {core.name}, edge_device_serve gave a wrong reply ({cause}).") from None
