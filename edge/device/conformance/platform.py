"""A made-up edge_platform_t in the emulator."""

import struct

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from edge.common.errors import EdgeError
from edge.device.board.link import VERSION, Link, unframe
from edge.device.board.remote import Device
from edge.device.conformance.queue import Queue
from edge.device.conformance.trial import Status, Trial
from edge.device.processor.emulator import Emulator
from edge.device.processor.machine import PAINT, Fault
from edge.device.radio.bthome import Advertisement, News, opened
from edge.model.frames import FRAME
from edge.native.runtime import Model, memory_bytes, state_bytes

FIRST_MS = -9000  # so that the clock wraps
_SPARE_RAM, _MOST_REQUESTS, _REPLY = 16 << 10, 5000, 128
_MOST_STATE_IN_A_PARTITION = 16_000
_KEY, _ADDRESS, _ADVERTISEMENT_BYTES, _SERVICE_DATA_AT = bytes(range(16)), b"EDGE\x01\xc5", 30, 7


class Platform(Link):
    """Python is its flash, clock and UART, and the host's end of a link that loses nothing. The
    flash is slots that are written a word at a time, or with `write_bytes` a partition. Given
    `clips_bytes`, it also has the radio and the recorder, if the program does."""

    page_bytes, log_bytes, queue_length, erase_is_slow = 1024, 4096, 64, False

    def __init__(self, t: Trial, upload: Model, write_bytes: int = 0, clips_bytes: int = 0) -> None:
        machine, models = t.core().machine, (t.built_in, upload)
        assert isinstance(machine, Emulator)
        self.t, self.machine, self.name = t, machine, machine.name
        self.now_ms, self._sent = FIRST_MS, b""
        self.retries = self.wire_bytes = self._sequence = self._requests = self.bytes_written = 0
        self.has_radio = bool(clips_bytes) and t.has("edge_device_advertise")
        self.has_recorder = bool(clips_bytes) and t.has("edge_device_record_events")
        self.packets: list[tuple[int, News | None]] = []
        """Each with the flags of the frame before it."""
        self._most_state = most_state = max(map(state_bytes, models))
        self.room = _SPARE_RAM + max(map(memory_bytes, models)) + most_state
        self.memory = machine.allocate(self.room)
        self.queue = Queue(t, self._take, self.queue_length)
        self._recorder_bytes = 2048 + 8 * most_state + 400 * max(each.rate_hz for each in models)
        self._packet = machine.allocate(_ADVERTISEMENT_BYTES)
        fields = [machine.place(b"made-up\0"), t.built_in.id, machine.pointer_to("edge_model_open")]
        fields += [machine.callback(self._send), machine.callback(lambda *_: self.now_ms), 0, 0]
        page = self.page_bytes
        fields += [machine.callback(self._erase), machine.callback(self._write), page]
        fields.append(self.erase_is_slow)
        sizes = (len(bytes(upload)), 2 * most_state, self.log_bytes, 0)
        slots_bytes = [(size // page + 2) * page for size in sizes]
        slots = [
            (0, 0) if write_bytes else (machine.place(b"\xff" * 2 * size), size)
            for size in slots_bytes
        ]
        radio = machine.place(_KEY), _ADDRESS, machine.callback(self._encrypt), *slots.pop(), 9
        fields += [number for pair in slots for number in pair]
        fields.append(machine.place(struct.pack("<I6s2x4Ii", *radio, -1)) * self.has_radio)
        clips_bytes *= self.has_recorder
        self._regions = 0, 0
        if write_bytes:
            size = 4 * slots_bytes[0] + 8 * slots_bytes[1] + clips_bytes
            fields.append(self._partition(size, write_bytes))
        else:
            region = machine.place(b"\xff" * clips_bytes), clips_bytes // page
            self._regions = machine.place(struct.pack("<2I", *region)), 1
        self.address = machine.place(struct.pack(f"<{len(fields)}I", *fields) + bytes(64))
        self.start()

    def _send(self, address: int, count: int, *_: int) -> None:
        self._sent += self.machine.read(address, count)

    def _erase(self, address: int, count: int, *_: int) -> None:
        self.machine.write(address, b"\xff" * len(self.machine.read(address, count)))

    def _write(self, address: int, word: int, *_: int) -> None:
        self.bytes_written += 4
        self.machine.write(address, struct.pack("<I", word & self.machine.read_pointer(address)))

    def _encrypt(self, key: int, block: int, *_: int) -> int:
        aes = Cipher(algorithms.AES(self.machine.read(key, 16)), modes.ECB()).encryptor()
        self.machine.write(block, aes.update(self.machine.read(block, 16)))
        return True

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
            self.bytes_written += count
            return 0

        def erase(context: int, offset: int, count: int, *_: int) -> int:
            self._erase(context + offset, count)
            return 0

        calls = machine.callback(read), machine.callback(write), machine.callback(erase)
        return machine.place(
            struct.pack("<8I", start, *calls, size, self.page_bytes, write_bytes, start)
        )

    def start(self, keeps_ram: bool = False, after_crash: bool = False) -> None:
        machine = self.machine
        machine.write(self.memory, b"" if keeps_ram else PAINT * self.room)
        handle, given = machine.allocate(4), (self.memory, self.room, after_crash)
        status = machine.call("edge_device_start", handle, self.address, *given)
        self.t.expect("edge_device_start", "result", Status.OK, status)
        self.device = machine.read_pointer(handle)

    def record_events(self) -> None:
        memory = self.machine.allocate(self._recorder_bytes), self._recorder_bytes
        status = self.machine.call(
            "edge_device_record_events", self.device, *self._regions, *memory
        )
        self.t.expect("edge_device_record_events", "result", Status.OK, status)

    def takes_partition(self) -> bool:
        """Release 1.3 has no partitions, and tells of no faults."""
        fits = self._most_state < _MOST_STATE_IN_A_PARTITION
        has_link = self.t.has("edge_device_on_byte") and self.t.has("edge_device_serve")
        return fits and has_link and Device(self).faults() is not None

    def expect_watching(self, expected: bool) -> None:
        if self.machine.has(call := "edge_device_is_watching"):
            self.t.expect(call, "result", expected, self.machine.call(call, self.device))

    def _take(self, queue: int) -> tuple[bytes, bytes] | None:
        if not (found := self.machine.run("edge_device_run", self.device, queue)):
            return None
        self.now_ms += 500
        frame = self.machine.read(found, FRAME.itemsize)
        if data := self.advertise():
            self.packets.append(
                (frame[-1], opened(Advertisement(_ADDRESS[::-1].hex(":"), data), _KEY))
            )
        return frame, b""

    def advertise(self) -> bytes:
        """Gives the service data that is sent, or nothing."""
        call = "edge_device_advertise", self.device, 77, False, self._packet
        if not (self.has_radio and self.machine.call(*call)):
            return b""
        return self.machine.read(self._packet, _ADVERTISEMENT_BYTES)[_SERVICE_DATA_AT:]

    def serve(self, wire: bytes = b"") -> bytes:
        """Gives the packet that is sent, or nothing."""
        self._sent = b""
        for byte in wire:
            self.machine.run("edge_device_on_byte", self.device, byte)
        if self.machine.run("edge_device_serve", self.device) and not self._sent:
            self.machine.run("edge_device_serve", self.device)  # a checkpoint went first
        return unframe(self._sent[1:-1]) or b""

    def settle(self) -> None:
        """Serves until there is no more to do."""
        for _ in range(_MOST_REQUESTS):
            if not self.machine.call("edge_device_serve", self.device):
                return
        raise Fault(f"In {self.name}, edge_device_serve never runs out of work.")

    def _exchange(self, command: int, request: bytes) -> tuple[int, bytes]:
        packet, self._requests = self.serve(request), self._requests + 1
        is_sound = packet[:3] == bytes([VERSION, command | _REPLY, self._sequence])
        if not is_sound or self._requests > _MOST_REQUESTS:
            raise EdgeError(f"no sound reply to command {command}")
        return int.from_bytes(packet[3:4], signed=True), packet[4:]
