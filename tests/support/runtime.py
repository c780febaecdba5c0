"""edge_device.h on the host, with Python as the port."""

import re
import subprocess
from functools import cache

import numpy as np
from cffi import FFI
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

import edge
from edge.device.board.clips import read_clip, unread_clips
from edge.device.board.link import Link
from edge.device.board.remote import Device
from edge.device.radio.bthome import Advertisement, opened
from edge.model.state import state_fields
from edge.native.board_replay import digests_agree, run_from_state
from edge.native.runtime import data_of
from nights.flash import FAILED, KINDS, POWER_FAILED, Flash
from support.data import ROOT

INCLUDE = ROOT / "csrc/include"
SECRET, ADDRESS = bytes(range(16)), "C5:C5:C5:C5:C5:C5"
MODEL, OTHER = edge.load_model("builtin:scalp-v3"), edge.load_model("builtin:scalp-v2")

ffi = FFI()
for header in ("edge.h", "edge_device.h"):
    text = (INCLUDE / "edge" / header).read_text().replace("\\\n", "")
    ffi.cdef(re.sub(r"(?ms)#ifdef __cplusplus.*?#endif|^#[^\n]*", "", text))


@cache
def value_of(expression):
    """By the preprocessor, for arithmetic on the headers' macros."""
    source = f'#include "edge/edge_device.h"\n{expression}'
    lines = subprocess.check_output(
        ["cc", "-E", "-P", f"-I{INCLUDE}", "-"], input=source, text=True
    )
    return eval(lines.splitlines()[-1].replace("sizeof(void *)", "8").replace("/", "//"))


RECORDER_BYTES = value_of("EDGE_RECORDER_ROOM(250, 1370)")


class Port:
    """Change its `platform`, `radio` or `partition` before `start`. Once the flash has lost its
    power, nothing that it does has any effect until the next start."""

    def __init__(self, library, kind=KINDS[8], model=MODEL, seed=0):
        self.c, self.model, self.flash = library, model, Flash(kind, ffi, seed)
        self.now_ms, self.has_power, self.aes_works = 0, True, True
        self.sent, self.packets, self.frames, self._kept = bytearray(), [], [], []
        self.held = ffi.new("uint8_t[]", bytes(model))
        self.mapped = ffi.from_buffer("uint8_t[]", self.flash.data)
        self.memory, self.recorder = ffi.new("uint64_t[]", 2048), ffi.new("uint64_t[]", 16384)
        self.queue, self._ring = ffi.new("edge_queue_t *"), ffi.new("int32_t[]", 256)
        self.partition = self.new(
            "edge_flash_t",
            read=self.flash.read,
            write=self._powered(self.flash.write),
            erase=self._powered(self.flash.erase),
            bytes=len(self.flash.data),
            page_bytes=kind.page_bytes,
            write_bytes=kind.write_bytes,
            mapped=self.mapped if kind.is_mapped else ffi.NULL,
        )
        self.radio = self.new(
            "edge_radio_t",
            key=ffi.new("uint8_t[]", SECRET),
            address=b"\xc5" * 6,
            encrypt=self._encrypt,
            end_counter=1 << 25,
        )
        self.platform = self.new(
            "edge_platform_t",
            name=ffi.new("char[]", b"port"),
            model_id=model.id,
            open_model=lambda to, *room: library.edge_open(to, self.held, len(self.held), *room),
            send=lambda data, count: self.sent.extend(ffi.buffer(data, count)),
            now_ms=lambda: self.now_ms % 2**32,
            erase_is_slow=kind.erase_is_slow,
            radio=self.radio,
            flash=self.partition,
        )

    def new(self, name, /, **fields):
        self._kept.append(made := ffi.new(f"{name} *"))
        self.give(made, **fields)
        return made

    def give(self, struct, /, **fields):
        for name, value in fields.items():
            if not isinstance(value, ffi.CData) and callable(value):
                value = ffi.callback(ffi.typeof(getattr(struct, name)), value)
            self._kept.append(value)
            setattr(struct, name, value)

    def _powered(self, call):
        def powered(*arguments):
            status = call(*arguments) if self.has_power else FAILED
            self.has_power &= status != POWER_FAILED
            return status

        return powered

    def _encrypt(self, key, block):
        aes = Cipher(algorithms.AES(ffi.buffer(key, 16)[:]), modes.ECB()).encryptor()
        ffi.memmove(block, aes.update(ffi.buffer(block, 16)[:]), 16)
        return self.aes_works

    def use_slots(self, with_words=True):
        """Of 2, 2, 4 and 8 pages of 4 kB, and the rest for clips. As in release 1.3, they are
        written through calls that give no error."""
        page, flash = 4096, self.partition
        self.radio.counters = (self.mapped, page)
        self.platform.log = (self.mapped + 2 * page, page)
        self.platform.states = (self.mapped + 4 * page, 2 * page)
        self.platform.models = (self.mapped + 8 * page, 4 * page)
        self.regions = ffi.new("edge_pages_t[]", [(self.mapped + 16 * page, 16)])

        def erase(start, count):
            flash.erase(ffi.NULL, start - self.mapped, count)

        def write(address, word):
            flash.write(ffi.NULL, address - self.mapped, ffi.new("uint32_t *", word), 4)

        if with_words:
            self.give(self.platform, flash=ffi.NULL, erase=erase, write=write, page_bytes=page)
        return self

    regions = ffi.NULL

    def try_start(self, keeps_ram=False):
        if not keeps_ram:
            ffi.buffer(self.memory)[:] = b"\xa5" * ffi.sizeof(self.memory)
        self.has_power, found = True, ffi.new("edge_device_t **")
        self.c.edge_queue_init(self.queue, self._ring, len(self._ring))
        room = self.memory, ffi.sizeof(self.memory)
        status = self.c.edge_device_start(found, self.platform, *room, False)
        self.device = found[0]
        return status

    def record_events(self, size=RECORDER_BYTES):
        count = len(self.regions) if self.regions else 0
        return self.call("record_events", self.regions, count, self.recorder, size)

    def start(self, records=False, keeps_ram=False):
        assert self.try_start(keeps_ram) == 0
        assert not records or self.record_events() == 0
        return self

    def call(self, name, *arguments):
        return getattr(self.c, f"edge_device_{name}")(self.device, *arguments)

    def serve(self):
        while self.call("serve"):
            pass

    def tick(self, milliseconds=250):
        self.now_ms += milliseconds
        data = ffi.new("uint8_t[]", 30)
        if self.call("advertise", 90, False, data) and self.has_power:
            self.packets.append(opened(Advertisement(ADDRESS, bytes(data)[7:]), SECRET))

    def run(self, counts, serves=True):
        """Half a second at a time."""
        for start in range(0, len(counts), 125):
            for count in counts[start : start + 125].tolist():
                self.c.edge_queue_put(self.queue, count)
            while frame := self.call("run", self.queue):
                self.frames.append(ffi.buffer(frame)[:])
            self.tick()
            self.tick()
            if serves:
                self.serve()

    def press(self):
        self.now_ms += 2000
        self.call("press")

    def step(self):
        """Of sensitivity."""
        [field] = [each for each in state_fields(data_of(MODEL)) if each.name == "sensitivity"]
        return field.read(self.connect().read_state())[0]

    def entries(self):
        """Each one's sequence, kind and value."""
        found, entry = [], ffi.new("edge_log_entry_t *")
        while self.call("read_log", entry.sequence, entry):
            found.append((entry.sequence, entry.kind, entry.value))
        return found

    def upload(self, model, piece=19):
        """The first error, or 0."""
        data = bytes(model)
        status = self.call("begin_upload", len(data))
        for at in range(0, len(data), piece):
            part = data[at : at + piece]
            status = status or self.call("upload", at, part, len(part))
        return status or self.call("finish_upload")

    def write(self, data):
        for byte in data:
            self.call("on_byte", byte)
        self.serve()

    def read(self, size):
        taken, self.sent = self.sent[:size], self.sent[size:]
        return bytes(taken)

    def close(self):
        pass

    def connect(self):
        return Device(Link(self, "the port"))

    def clips(self):
        """Those that are unread. Each must replay exactly."""
        device = self.connect()
        found = (read_clip(device, *each) for each in unread_clips(device)[0].items())
        for clip in (clips := [clip for clip in found if clip]):
            sides = np.array([*clip.sides.values()]).T if clip.sides else np.zeros((0, 0))
            frames = run_from_state(self.model, clip.on_board, clip.counts, sides)[0]
            assert digests_agree(frames, clip.on_board)
        return clips
