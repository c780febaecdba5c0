"""The firmware's application, built for the host, and a model of the ADS1299."""

import subprocess

import numpy as np
from cffi import FFI

from edge.common.bundled import bundled
from edge.compiler.library import write_library
from edge.device.board.link import Command, Link
from edge.device.board.remote import Device
from support.data import ROOT

ffi = FFI()
ffi.cdef("""
    extern uint8_t fake_sent[65536], fake_pins[4], fake_flash[0x8000];
    extern uint32_t fake_sent_count, fake_cycles, fake_inferences;
    extern int32_t fake_power_left;
    extern uint8_t (*fake_spi)(int, int);
    void fake_boot(void), app_on_data_ready(void), app_on_tick(void);
    void fake_receive(const uint8_t *, size_t);
""")


def build_board(model, folder):
    write_library(model, folder, "size", updatable=True, tested=False)
    app = bundled("boards") / "app"
    sources = [*folder.glob("src/*.c"), *app.glob("*.c"), ROOT / "tests/support/board.c"]
    flags = [
        "-O1",
        "-shared",
        "-fPIC",
        "-DEDGE_INFERENCE_HOOK=app_on_inference",
        "-Iinclude",
        "-Isrc",
        f"-I{app}",
    ]
    subprocess.run(["cc", *flags, *sources, "-o", "board.so"], cwd=folder, check=True)
    return ffi.dlopen(str(folder / "board.so"))


class StatefulDevice(Device):
    """With the link's commands for saved state, which no command of ours needs."""

    def read_state(self):
        return self._read(Command.READ_STATE, self.status.state_bytes)

    def restore_state(self, state):
        """Stops the front end, and goes on from `state`."""
        self._ask(Command.START_REPLAY)
        self._write(Command.WRITE_STATE, state, "saved state")
        self._ask(Command.RESTORE_STATE, what="saved state")

    def save_state(self):
        """Into the board's own flash, from which it starts at power-up."""
        self._ask(Command.SAVE_STATE)


class FakeBoard:
    """Also its own serial port. `damage` changes the bytes that go each way."""

    def __init__(self, library, chip=None):
        self.c, self.chip, self.damage, self.unread = library, chip, bytes, bytearray()
        self.callback = ffi.callback(
            "uint8_t(int, int)", lambda *args: chip.spi(*args, library.fake_cycles / 16e6)
        )
        library.fake_spi = self.callback if chip else ffi.NULL
        library.fake_cycles = 2**32 - 16_000_000
        ffi.buffer(library.fake_flash)[:] = b"\xff" * 0x8000
        library.fake_boot()

    def write(self, data):
        self.c.fake_sent_count = 0
        self.c.fake_receive(data := self.damage(data), len(data))
        self.unread += self.damage(bytes(ffi.buffer(self.c.fake_sent, self.c.fake_sent_count)))

    def read(self, size):
        if self.c.fake_power_left == 0:
            raise OSError("the board has no power")
        taken, self.unread = self.unread[:size], self.unread[size:]
        return bytes(taken)

    def close(self):
        pass

    def connect(self, timeout_s=10):
        return StatefulDevice(Link(self, "the fake", timeout_s))

    def convert(self, counts, rate=250):
        """The front end samples these. None is a conversion whose interrupt never comes."""
        for number, value in enumerate(counts):
            start = self.c.fake_cycles
            if value is not None and self.chip.converting:
                self.chip.sample = int(value)
                self.c.app_on_data_ready()
            if number % 62 == 0:
                self.c.app_on_tick()
            self.c.fake_cycles = (start + 16_000_000 // rate) % 2**32
            self.c.fake_receive(b"", 0)


def noisy_line(one_in, seed=0):
    random = np.random.default_rng(seed)

    def damage(data):
        line = np.frombuffer(data, np.uint8).copy()
        luck = random.random(len(line)) * one_in
        line[luck < 1] ^= random.integers(1, 256, (luck < 1).sum(), np.uint8)
        return line[luck > 0.5].tobytes()

    return damage


class Ads1299:
    """The chip's serial interface and registers. Misuse goes into `faults`.

    It has been checked against public drivers, but not against TI's data sheet, SBAS499.
    """

    RESETS = (0, 0x96, 0xC0, 0x60, 0, *[0x61] * 8, 0, 0, 0, 0, 0, 0, 0, 0x0F, 0, 0, 0)
    RESERVED = ((1, 0x98, 0x90), (2, 0xE8, 0xC0), (3, 0x60, 0x60), (4, 0x10, 0), (0x17, 0xF5, 0))
    CLOCK_S = 1 / 2.048e6

    def __init__(self, channels=8):
        self.channels, self.faults, self.sample, self.off = channels, [], 0, (False, False)
        self.power_up()

    def power_up(self):
        self.registers = [0x3C + (self.channels - 4) // 2, *self.RESETS[1:]]
        self.streaming, self.converting, self.bytes, self.busy_until = True, False, [], None

    @property
    def rate_hz(self):
        return 16000 >> (self.registers[1] & 7)

    @property
    def gain(self):
        return (1, 2, 4, 6, 8, 12, 24)[self.registers[5] >> 4 & 7]

    def _frame(self):
        """The input gets out only with the reference on and channel 1 on its electrodes."""
        sensing = self.registers[0x17] & 2
        p, n = (
            bool(sensing and self.registers[0x0F + side] & 1 and self.off[side]) for side in (0, 1)
        )
        connected = self.registers[3] & 0x80 and not self.registers[5] & 0x87
        status = 0xC00000 | p << 12 | n << 4
        return (
            status.to_bytes(3)
            + (self.sample if connected else 0).to_bytes(3, signed=True)
            + bytes(24)
        )

    def spi(self, selected, byte, now_s):
        if byte < 0 or not selected:
            self.bytes = []
            return 0xFF
        self.bytes.append(byte)
        opcode, place = self.bytes[0], len(self.bytes) - 1
        if opcode == 0:
            return self._frame()[place] if self.streaming else 0
        if self.busy_until is not None and 0 < self.busy_until - now_s < 1:
            self.faults.append(f"{opcode:#x} came too soon")
        self.busy_until = now_s + 4 * self.CLOCK_S
        if opcode >= 0x20:
            return self._register(opcode, place, byte)
        if opcode == 0x06:
            self.power_up()
            self.busy_until = now_s + 18 * self.CLOCK_S
        self.converting = {0x08: True, 0x0A: False}.get(opcode, self.converting)
        self.streaming = {0x10: True, 0x11: False}.get(opcode, self.streaming)
        return 0

    def _register(self, opcode, place, byte):
        address = (opcode & 0x1F) + place - 2
        if self.streaming:
            self.faults.append("a register command while streaming")
        elif place >= 2 and opcode < 0x40:
            return self.registers[address]
        elif place >= 2:
            if (
                any(address == a and byte & mask != bits for a, mask, bits in self.RESERVED)
                or 5 + self.channels <= address < 13
            ):
                self.faults.append(f"{byte:#x} is not allowed in register {address:#x}")
            self.registers[address] = byte
        return 0
