"""Side inputs that firmware gives while it watches: to `edge record`, and into a clip."""

import subprocess
from dataclasses import replace
from datetime import datetime
from itertools import count
from types import SimpleNamespace

import numpy as np

import edge
from edge.api.device_log import read_log
from edge.device.board.link import Link
from edge.device.board.record import Recorder, live_chunks, sides_not_given
from edge.device.board.remote import Device
from edge.model.side import with_sides
from edge.native.runtime import data_of, model_from
from edge.recordings.formats.bdf_writer import BdfWriter
from support.board import FFI
from support.data import ROOT
from support.wearer import night


class Firmware:
    """support/own_device.c, as a serial port. Its side input is its count of frames, less 100."""

    def __init__(self, model, folder):
        edge.compile_model(model, folder, optimize="size")
        sources = [*folder.glob("src/*.c"), ROOT / "tests/support/own_device.c"]
        flags = ["-O1", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-Iinclude", "-o", "own.so"]
        subprocess.run(["cc", *flags, *sources], cwd=folder, check=True)
        self.ffi, self.unread = FFI(), b""
        self.ffi.cdef(
            "int start(void); void sample(const int32_t *, size_t); extern uint8_t sent[1024];"
            "size_t receive(const uint8_t *, size_t); void press(void);"
        )
        self.c = self.ffi.dlopen(str(folder / "own.so"))
        assert self.c.start() == 0

    def sample(self, counts):
        self.c.sample(counts.tolist(), len(counts))

    def write(self, data):
        self.unread += self.ffi.buffer(self.c.sent, self.c.receive(data, len(data)))[:]

    def read(self, size):
        taken, self.unread = self.unread[:size], self.unread[size:]
        return taken


def test_a_recording_and_a_clip_both_carry_them(tmp_path, monkeypatch):
    general = data_of(edge.load_model("builtin:scalp-v3"))
    model = model_from(replace(with_sides(general, ["steps"]), notes={}))
    firmware, counts = Firmware(model, tmp_path / "lib"), model.to_counts(night(200))
    device, parts = Device(Link(firmware, "own")), iter(np.split(counts[:2590], 70))
    monkeypatch.setattr("time.sleep", lambda _: firmware.sample(next(parts)))
    with (path := tmp_path / "live.bdf").open("wb") as file:
        recorder = Recorder(BdfWriter(file, 250, model.uv_per_count, datetime.now(), ["steps"]), 1)
        for chunk in live_chunks(device):
            recorder.add(chunk)
            if recorder.frames == 20:
                break
        recorder.writer.finish()
    assert edge.read_recording(path, side="steps").side["steps"].tolist() == list(range(-100, -80))

    firmware.sample(counts[: 100 * 250])
    firmware.c.press()
    firmware.sample(counts[100 * 250 :])
    [clip] = read_log(device, tmp_path / "anna").clips
    assert edge.run(model, clip.file).as_on_the_board
    assert set(np.diff(edge.read_recording(clip.file, side="steps").side["steps"][:150])) == {1}


def test_it_is_seen_which_of_them_the_firmware_gives(tmp_path, monkeypatch):
    general = data_of(edge.load_model("builtin:scalp-v3"))
    model = model_from(replace(with_sides(general, ["steps", "pulse"]), notes={}))
    firmware, seconds = Firmware(model, tmp_path), count(0, 0.25)
    clock = SimpleNamespace(
        monotonic=lambda: next(seconds), sleep=lambda _: firmware.sample(model.to_counts(night(1)))
    )
    monkeypatch.setattr("edge.device.board.record.time", clock)
    assert sides_not_given(Device(Link(firmware, "own"))) == ["pulse"]
