"""The wearable's real image, on our models of the nRF52840 and the MAX30003."""

import math
import random
from collections.abc import Iterator
from pathlib import Path

from elftools.elf.elffile import ELFFile

from edge.common.arrays import Floats
from edge.device.board.boards import find_board
from edge.device.board.firmware import build_firmware
from edge.device.chips.nrf52840 import Nrf52840
from edge.device.chips.running import RunningBoard
from edge.device.front_ends.max30003.chip import Max30003
from edge.device.processor.image import Image
from edge.device.radio.pcap import Packet
from nights.calls import Calls
from nights.wearable import (
    FRONT_END,
    KEPT_SAMPLES,
    KEY,
    PowerFails,
    Surroundings,
    wearables_model,
    whole_entries,
)

_BOARD, _RAM_START = "nrf52840dk", 0x20000000


def _offset_of_done(folder: Path) -> int:
    """In the device's struct, by the image's debugging information."""
    with (folder / "firmware.elf").open("rb") as file:
        units = ELFFile(file).get_dwarf_info().iter_CUs()
        unit = next(
            u for u in units if u.get_top_DIE().attributes["DW_AT_name"].value.endswith(b"device.c")
        )
        members = (entry.attributes for entry in unit.iter_DIEs() if entry.tag == "DW_TAG_member")
        offsets = {
            each["DW_AT_name"].value: each["DW_AT_data_member_location"].value for each in members
        }
    return int(offsets[b"watch"] + offsets[b"done"])


class Emulated:
    @staticmethod
    def build(folder: Path) -> None:
        board = find_board(_BOARD).with_radio()
        build_firmware(wearables_model(), board, folder, front_end=FRONT_END, key=KEY)
        (folder / "done-at").write_text(str(_offset_of_done(folder)))

    def __init__(self, folder: Path, microvolts: Floats) -> None:
        image = Image((folder / "firmware.elf").read_bytes())
        self._addresses, self._front_end = image.addresses, Max30003()
        self._done_at = int((folder / "done-at").read_text())
        self._front_end.microvolts = self._at_electrodes(microvolts)
        self._board = RunningBoard(find_board(_BOARD).with_radio(), image, self._front_end)
        assert isinstance(self._board.chip, Nrf52840)
        self.calls = Calls(self._board.uc, find_board(_BOARD).cpu, image)
        self._chip, self._is_dead = self._board.chip, False
        self.writes_left, self._torn_at = -1, 0
        self._check_write = self._chip.check_flash_write
        self._chip.check_flash_write = self._on_write  # type: ignore[method-assign]

    def _at_electrodes(self, microvolts: Floats) -> Iterator[float]:
        while True:
            yield microvolts[int(self._front_end.next_ready_s / self._front_end.period_s)]

    def _on_write(self, address: int, size: int) -> None:
        self._check_write(address, size)
        self.writes_left -= 1
        if self.writes_left == -1:
            self._torn_at = address
            raise PowerFails

    @property
    def now_s(self) -> float:
        return self._chip.now_s

    @property
    def packets(self) -> list[Packet]:
        return self._chip.radio.sent[::3]

    def surround(self, surroundings: Surroundings) -> None:
        self._front_end.lead_is_off = surroundings.lead_is_off
        self._chip.stuck_miso = 0xFF if surroundings.bus_is_stuck else None
        self._chip.button_is_down = surroundings.button_is_down
        self._chip.battery_mv = surroundings.battery_mv
        if surroundings.front_end_is_dead != self._is_dead:
            self._is_dead = surroundings.front_end_is_dead
            self._power_front_end()

    def _power_front_end(self) -> None:
        self._front_end.power_up(math.inf if self._is_dead else self.now_s)

    def run_until(self, time_s: float) -> None:
        try:
            self._board.run(time_s - self.now_s)
        except PowerFails:
            self._board.uc.mem_write(self._torn_at + 2, b"\xff\xff")
            raise

    def reset(self, reason: str) -> None:
        self._board.restart(reason)

    def stay_off_until(self, time_s: float) -> None:
        self._chip.now_s = max(time_s, self.now_s)
        self._board.uc.mem_write(_RAM_START, random.Random(time_s).randbytes(self._chip.ram_bytes))
        self._power_front_end()
        self._board.restart("power")

    def _read(self, symbol: str, size: int) -> bytes:
        return bytes(self._board.uc.mem_read(self._addresses[symbol], size))

    def samples_run(self) -> bytes:
        self._board.run(0.05, until=lambda: True)  # to the end of a frame that is under way
        device = self._addresses["arena_start"]
        return bytes(self._board.uc.mem_read(device + self._done_at, 4 + 4 * KEPT_SAMPLES))

    def logged(self) -> set[bytes]:
        size = self._addresses["diary_slots_end"] - self._addresses["diary_slots"]
        return whole_entries(self._read("diary_slots", size))

    def misuses_of_flash(self) -> list[str]:
        return []  # the chip's model raises them

    def exchange(self, data: bytes) -> bytes:
        self.calls.has_host = True
        return self._board.exchange(data)
