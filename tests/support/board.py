"""The firmware's application, built for the host, and a serial port to a board in Unicorn."""

import math
import shutil
import subprocess

import numpy as np
from cffi import FFI

from edge.common.bundled import bundled
from edge.compiler.library import write_library
from edge.device.board.link import Command, Link
from edge.device.board.remote import Device
from edge.device.front_ends import front_end_named
from edge.device.front_ends.chip import Violation
from support.data import ROOT

ffi = FFI()
ffi.cdef("""
    extern uint8_t fake_sent[65536], fake_pins[4], fake_flash[0x8000];
    extern uint32_t fake_sent_count, fake_cycles, fake_inferences, fake_erases;
    extern int32_t fake_power_left;
    extern uint8_t (*fake_spi)(int, int);
    void fake_boot(void), app_on_data_ready(void), app_on_tick(void);
    void fake_receive(const uint8_t *, size_t);
""")


def build_board(model, folder, electrodes=2):
    write_library(model, folder, "size", updatable=True, tested=False)
    app = shutil.copytree(bundled("boards") / "app", folder / "app")
    front_end_named().wired(None, electrodes).write_driver(app)
    sources = [*folder.glob("src/*.c"), *app.glob("*.c"), ROOT / "tests/support/board.c"]
    flags = [
        "-O1",
        "-shared",
        "-fPIC",
        "-DEDGE_INFERENCE_HOOK=app_on_classifier",
        "-Iinclude",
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
        self.callback = ffi.callback("uint8_t(int, int)", self._spi)
        self.violations, self._now_s, self._cycles = [], 0, 2**32 - 16_000_000
        library.fake_spi = self.callback if chip else ffi.NULL
        library.fake_cycles = self._cycles
        ffi.buffer(library.fake_flash)[:] = b"\xff" * 0x8000
        library.fake_boot()

    @property
    def now_s(self):
        self._now_s += (self.c.fake_cycles - self._cycles) % 2**32 / 16e6
        self._cycles = self.c.fake_cycles
        return self._now_s

    def _spi(self, selected, byte):
        if byte < 0 or not selected:
            self.chip.deselect()
            return 0xFF
        try:
            return self.chip.exchange(byte, self.now_s)
        except Violation as violation:  # it cannot be raised through C
            self.violations.append(violation)
            return 0xFF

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
            if value is not None and math.isfinite(self.chip.next_ready_s):
                self.chip.microvolts = iter([value * self.chip.uv_per_count])
                self.chip.convert()
                self.c.app_on_data_ready()
            if number % 62 == 0:
                self.c.app_on_tick()
            self.c.fake_cycles = (start + 16_000_000 // rate) % 2**32
            self.c.fake_receive(b"", 0)

    def wait(self, seconds):
        """With the front end unplugged, an hour passes in a few calls."""
        self.c.fake_spi, end_s = ffi.NULL, self.now_s + seconds
        while self.now_s < end_s:
            self.c.fake_cycles = (self.c.fake_cycles + 16_000_000) % 2**32
            self.c.app_on_tick()
            self.c.fake_receive(b"", 0)
        self.c.fake_spi = self.callback


def noisy_line(one_in, seed=0):
    random = np.random.default_rng(seed)

    def damage(data):
        line = np.frombuffer(data, np.uint8).copy()
        luck = random.random(len(line)) * one_in
        line[luck < 1] ^= random.integers(1, 256, (luck < 1).sum(), np.uint8)
        return line[luck > 0.5].tobytes()

    return damage


class Wire:
    """A serial port to a RunningBoard. Waiting on it lets the board's time pass."""

    def __init__(self, board):
        self.board, self.unread = board, bytearray()

    def write(self, data):
        self.unread += self.board.exchange(data)

    def read(self, size):
        taken, self.unread = self.unread[:size], self.unread[size:]
        return bytes(taken)

    def close(self):
        pass

    def connect(self):
        return StatefulDevice(Link(self, "the emulated board"))
