"""Real firmware images on the models of their chips."""

import shutil
from functools import cache

import edge
from edge.common.bundled import bundled
from edge.compiler import core_sources
from edge.device.board import firmware
from edge.device.board.boards import find_board
from edge.device.chips.emulating import powered_up
from edge.device.front_ends import front_end as front_end_module
from edge.device.front_ends import front_end_named
from edge.device.radio.keys import RadioKey
from support.data import real
from support.models import background

MODEL = "builtin:scalp-v3"
CHIPS = ["nrf52840dk", "microbit", "feather-f405"]
KEY = RadioKey(bytes(range(16)))


class Build:
    def __init__(self, folder, name="nrf52840dk", front_end="ads1299", key=None):
        self.folder, self.front_end = folder, front_end_named(front_end)
        self.board = find_board(name).with_radio() if key else find_board(name)
        self.model = self.front_end.suited(edge.load_model(MODEL))
        firmware.build_firmware(self.model, self.board, folder, front_end=self.front_end, key=key)

    def started(self, microvolts=None, seconds=4):
        signal = background(120) if microvolts is None else microvolts
        running = powered_up(self.board, self.folder, self.front_end, signal.tolist())
        running.run(seconds)
        return running


def plant_fault(folder, monkeypatch, file, right, wrong):
    """In every build from now on. `file` is in boards, or else in the core's sources."""
    for name in ("boards", "csrc"):
        shutil.copytree(bundled(name), folder / name)
    [path] = [p for p in (folder / "boards" / file, folder / "csrc/src" / file) if p.exists()]
    assert path.read_text().count(right) == 1
    path.write_text(path.read_text().replace(right, wrong))
    for module in (firmware, front_end_module, core_sources):
        monkeypatch.setattr(module, "bundled", lambda name: folder / name)


def moves(board, pin, level):
    return [time_s for time_s, name, high in board.chip.changes if (name, high) == (pin, level)]


@cache
def real_seizure():
    """Microvolts at 250 Hz: half a minute of calm, and a seizure that is warned of by 40 s."""
    recording = edge.read_recording(real("scalp/temporal-seizure.edf"), channel="T3-T5")
    model = edge.load_model(MODEL)
    counts = model.to_counts(recording.microvolts, recording.rate_hz)[160 * 250 :]
    return counts * 4.5e6 / 24 / 2**23
