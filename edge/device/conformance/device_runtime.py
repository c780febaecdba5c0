"""edge_device.h on a made-up platform, whose flash, clock and UART are Python's.

What it must do is taken from docs/formats/link.md.
"""

import struct

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.errors import EdgeError
from edge.device.board.diary import read_diary
from edge.device.board.link import VERSION, Command, Link, frame, unframe
from edge.device.board.remote import NO_SAMPLE, Device
from edge.device.conformance.board import BoardTarget
from edge.device.conformance.queue import Queue
from edge.device.conformance.signals import LEARNING_FRAMES, Signals, mixture
from edge.device.conformance.trial import ALIGNMENT, MAGIC, MEMORY, OK, OTHER_MODEL, Saved, Trial
from edge.device.conformance.variants import quick
from edge.device.processor.core import EDGE, Core
from edge.device.processor.emulator import Emulator
from edge.device.processor.machine import PAINT, Fault
from edge.device.processor.running import CannotRun
from edge.model import frames as f
from edge.model.format import Kind
from edge.native.runtime import Model, memory_bytes, state_bytes

_PAGE, _SPARE_RAM = 1024, 16 << 10
_REPLY, _DAMAGED, _MARK, _WARNING_ENDED = 0x80, 0xFF, 0x80, 2
_SAMPLES_A_REPLY, _FRAMES_BETWEEN_COPIES, _MOST_REQUESTS = 48, 20, 5000
_ABANDONED_MS = 10_000
_NO_SESSION, _UNKNOWN, _MALFORMED, _NOT_WHILE_LIVE, _NO_ROOM, _OTHER_VERSION = range(1, 7)


class Platform(Link):
    """It is also the host's end of the link, with no wire between and no retries."""

    def __init__(self, core: Core, upload: Model) -> None:
        machine = core.machine
        assert isinstance(machine, Emulator)
        self.core, self.machine, self.name = core, machine, machine.name
        self.now_ms, self._sent = 2**32 - 9000, b""
        self.retries = self.wire_bytes = self._sequence = self._requests = 0
        models = (core.built_in, upload)
        most_state = max(map(state_bytes, models))
        self.room = _SPARE_RAM + max(map(memory_bytes, models)) + most_state
        self.memory, self.queue = machine.allocate(self.room), Queue(machine, length=1024)
        slots = []
        for size in (len(bytes(upload)), 2 * most_state, 4 * _PAGE):
            slot_bytes = (size // _PAGE + 2) * _PAGE
            slots += [machine.place(b"\xff" * 2 * slot_bytes), slot_bytes]
        self.slot_bytes = slots[1]
        send, now = machine.callback(self._send), machine.callback(self._now)
        erase, write = machine.callback(self._erase), machine.callback(self._write)
        own = machine.place(b"made-up\0"), core.built_in.id, machine.pointer_to("edge_model_open")
        fields = (*own, send, now, 0, 0, erase, write, _PAGE, 0, *slots)
        self.address = machine.place(struct.pack(f"<{len(fields)}I", *fields) + bytes(64))

    def _send(self, address: int, count: int, *_: int) -> None:
        self._sent += self.machine.read(address, count)

    def _now(self, *_: int) -> int:
        return self.now_ms % 2**32

    def _erase(self, address: int, count: int, *_: int) -> None:
        self.machine.write(address, b"\xff" * len(self.machine.read(address, count)))

    def _write(self, address: int, word: int, *_: int) -> None:
        self.machine.write(address, struct.pack("<I", word & self.machine.read_pointer(address)))

    def start(self, keeps_ram: bool = False, skew: int = 0, room: int | None = None) -> int:
        machine = self.machine
        if not keeps_ram:
            machine.write(self.memory, PAINT * self.room)
        handle, given = machine.allocate(4), (self.memory + skew, room or self.room, False)
        if machine.has("edge_device_start"):
            status = machine.call("edge_device_start", handle, self.address, *given)
        else:
            status = machine.call("edge_device_prepare", handle, self.address, 0, *given)
            status = status or machine.call("edge_watch_start", self.memory, False)
        self.device = machine.read_pointer(handle)
        return status

    def run(self, counts: Counts) -> tuple[Array, Array]:
        frames, step = [], self.core.data.rate_hz // 2
        for start in range(0, len(counts), step):
            self.queue.put(counts[start : start + step])
            self.now_ms += 500
            while found := self.machine.run("edge_device_run", self.device, self.queue.address):
                frames.append((self.machine.read(found, f.FRAME.itemsize), b""))
                if len(frames) > len(counts):
                    raise Fault(f"In {self.name}, edge_device_run never empties its queue.")
        return self.core.as_arrays(frames)

    def serve(self, wire: bytes = b"") -> bytes:
        """Gives the packet that is sent, or nothing."""
        self._sent = b""
        for byte in wire:
            self.machine.run("edge_device_on_byte", self.device, byte)
        for _ in range(4) if self.machine.has("edge_device_serve") else ():
            if not self.machine.call("edge_device_serve", self.device):
                break
        return (
            unframe(self._sent[1:-1]) or b"" if self._sent[:1] == self._sent[-1:] == b"\0" else b""
        )

    def _exchange(self, command: int, request: bytes) -> tuple[int, bytes]:
        packet, self._requests = self.serve(request), self._requests + 1
        if self._requests > _MOST_REQUESTS or packet[:3] != bytes(
            [VERSION, command | _REPLY, self._sequence]
        ):
            raise Fault(f"In {self.name}, edge_device_serve gave no sound reply to {command}.")
        return int.from_bytes(packet[3:4], signed=True), packet[4:]


def _framing(t: Trial, platform: Platform) -> None:
    status = bytes([VERSION, Command.STATUS, 7, 0])
    damaged = bytes([VERSION, _DAMAGED, 0, 0])
    for wire, reply in (
        (frame(status), bytes([VERSION, Command.STATUS | _REPLY, 7, _NO_SESSION])),
        (frame(status), bytes([VERSION, Command.STATUS | _REPLY, 7, _NO_SESSION])),
        (frame(bytes([9, 2, 7, 0])), bytes([VERSION, Command.STATUS | _REPLY, 7, _OTHER_VERSION])),
        (frame(status).replace(b"\7", b"\6", 1), damaged),
        (b"\1\1\0", damaged),
        (b"\1" * 230 + b"\0", damaged),
        (frame(bytes([VERSION, Command.STATUS | _REPLY, 8, 0])), b""),
    ):
        t.expect_bytes("link", "reply", reply, platform.serve(wire))


def _refusals(t: Trial, device: Device, platform: Platform) -> None:
    for command, payload, status in (
        (99, b"", _UNKNOWN),
        (Command.SAMPLES, bytes(3), _NOT_WHILE_LIVE),
        (Command.RESTORE_STATE, b"", _NOT_WHILE_LIVE),
        (Command.READ_ROW, bytes(3), _MALFORMED),
        (Command.SIDES, bytes(19), _MALFORMED),
        (Command.FINISH_UPLOAD, b"", _MALFORMED),
        (Command.BEGIN_UPLOAD, struct.pack("<I", platform.slot_bytes), _NO_ROOM),
        (Command.BEGIN_UPLOAD, struct.pack("<I", 8), OK),
        (Command.UPLOAD, struct.pack("<II", 8, 0), _MALFORMED),
        (Command.UPLOAD, struct.pack("<IQ", 0, 0), OK),
        (Command.FINISH_UPLOAD, b"", MAGIC),
        (Command.WRITE_STATE, struct.pack("<IB", state_bytes(t.model), 0), OTHER_MODEL),
    ):
        t.expect(
            "link", f"status of command {command}", status, device.link.request(command, payload)[0]
        )


def _status(t: Trial, device: Device, was_uploaded: bool) -> None:
    status, data = device.hello(), t.data
    for name, expected in {
        "model_id": t.model.id,
        "rate_hz": data.rate_hz,
        "picovolts_per_count": data.picovolts_per_count,
        "state_bytes": state_bytes(t.model),
        "model_was_uploaded": was_uploaded,
        "live": 1,
    }.items():
        t.expect("link", name, expected, getattr(status, name))
    t.expect_bytes("link", "name", b"made-up", status.board.encode())
    t.expect("link", "adc_bits", data.adc_bits, device.front_end().sampling_for(data).adc_bits)
    t.expect("link", "side inputs are named", True, device.side_names() == data.sides)


def _live_samples(t: Trial, device: Device, platform: Platform, stretch: Array) -> None:
    wanted, counts, marks = device.read_live(2**31)[0], b"", b""
    records = t.push(stretch, platform.run)
    for at in range(0, len(stretch), _SAMPLES_A_REPLY):
        _, part, flags, _ = device.read_live(wanted + at)
        counts, marks = counts + part.tobytes(), marks + flags[flags >= _MARK].tobytes()
    sent = np.where(stretch <= f.LEAD_OFF, NO_SAMPLE, np.rint(stretch)).astype(np.int32)
    t.expect_bytes("link", "live samples", sent.tobytes(), counts)
    causes = f.cause_numbers(records)
    flags = np.where(causes, records["flags"] & ~np.uint8(14) | causes << 1, records["flags"])
    t.expect_bytes("link", "live flags", bytes((flags | _MARK).tolist()), marks)


def _watching(t: Trial, device: Device, platform: Platform, signal: Array) -> None:
    """The frames of edge_device_run, and what the host can read of them."""
    warning = f.has(t.push(signal, platform.run), f.WARNING)
    t.expect_state(device.read_state())
    kinds = [entry.kind for entry in read_diary(device).entries]
    ended = np.count_nonzero(warning[:-1] & ~warning[1:])
    t.expect("log", "warnings that ended", int(ended), kinds.count(_WARNING_ENDED))
    s = Signals(t.data)
    for stretch in (s.broken(s.calm(3), every=40), s.held(2, f.LEAD_OFF), s.calm(3)):
        _live_samples(t, device, platform, stretch[:400].clip(None, -NO_SAMPLE - 1))


def _going_on(t: Trial, device: Device, platform: Platform) -> None:
    """It resumes from flash after a replay that its host abandons, and after a power cut. After a
    reset it recovers from the state that it copies to RAM every ten seconds."""
    s, step = Signals(t.data), int(bool(t.data.levels))

    def has_gone_on(function: str, saved: Saved) -> None:
        t.open_references(t.model)
        t.host.call(function, EDGE, saved.state, len(saved.state))
        t.host.call("edge_set_sensitivity", EDGE, step)
        t.follow(function, saved)
        assert t.twin
        t.twin.alarm.sensitivity = step
        device.hello()
        t.expect_state(device.read_state())
        t.push(s.calm(_FRAMES_BETWEEN_COPIES), platform.run)

    saved = t.save()
    device.set_sensitivity(step)
    board = BoardTarget(device, t.model)
    board.open()
    t.expect("link", "status of restoring", OK, device.restore(saved.state))
    t.push(s.broken(s.seizure(3), every=40), board.push)
    platform.now_ms += _ABANDONED_MS + 1
    platform.serve()
    has_gone_on("edge_resume", saved)
    t.expect("edge_device_start", "result", OK, platform.start())
    has_gone_on("edge_resume", saved)
    t.expect("edge_device_start", "result", OK, platform.start(keeps_ram=True))
    has_gone_on("edge_recover", t.save())


def device_runtime(t: Trial) -> None:
    if not t.target.has("edge_device_prepare"):
        t.needs("edge_device_start")
    core = t.core("edge_device_run")
    t.open()
    s = Signals(t.data)
    signal = np.concatenate([s.calm(LEARNING_FRAMES + 6), *mixture(s, 5)])
    upload = quick(t.data, seed=1, signal=signal)
    platform = Platform(core, upload)
    t.expect("edge_device_start", "result", ALIGNMENT, platform.start(skew=4))
    t.expect("edge_device_start", "result", MEMORY, platform.start(room=999))
    t.expect("edge_device_start", "result", OK, platform.start())
    t.push(
        s.seizure(4) if t.data.classifier == Kind.NETWORK else signal[: 36 * s.frame], platform.run
    )
    if t.has("edge_device_serve"):
        platform.serve()
    if not (t.has("edge_device_serve") and t.has("edge_device_on_byte")):
        return
    platform = Platform(core, upload)
    t.expect("edge_device_start", "result", OK, platform.start())
    try:
        _framing(t, platform)
        device = Device(platform)
        _status(t, device, was_uploaded=False)
        _refusals(t, device, platform)
        device.upload(bytes(upload))
        t.open_references(upload)
        _status(t, device, was_uploaded=True)
        _watching(t, device, platform, signal)
        _going_on(t, device, platform)
    except (Fault, CannotRun):
        raise
    except (EdgeError, ValueError, struct.error) as error:
        raise Fault(f"In {core.name}, edge_device_serve gave a wrong reply ({error}).") from None
