"""What a night needs of a wearable, whether it runs in the emulator or on the host."""

import io
import struct
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import edge
from edge.device.front_ends import front_end_named
from edge.device.radio.keys import RadioKey
from edge.device.radio.pcap import Packet

KEY = RadioKey(bytes(range(16)))
FRONT_END = front_end_named("max30003")
KEPT_SAMPLES = 512


@cache
def wearables_model() -> edge.Model:
    with redirect_stderr(io.StringIO()):  # which would say, in each process, that it is adapted
        return FRONT_END.suited(edge.load_model("builtin:scalp-v3"))


def whole_entries(flash: bytes, write_bytes: int = 4) -> set[bytes]:
    """Wherever they lie, by docs/formats/link.md."""
    entries, at = set(), 0
    while (at := flash.find(b"DIRY", at + 1)) > 0:
        sequence, length, owner, check = struct.unpack_from("<4I", flash, at - 8)
        if sequence ^ length ^ owner ^ check == 0xFFFFFFFF:
            start = at - 8 + max(write_bytes, 16)
            entries.add(flash[at - 8 : at - 4] + flash[start : start + length])
    return entries


class PowerFails(Exception):
    """In a write to flash, which is left half done."""


@dataclass(frozen=True)
class Surroundings:
    lead_is_off: bool = False
    bus_is_stuck: bool = False
    front_end_is_dead: bool = False
    button_is_down: bool = False
    battery_mv: int = 3000


class Wearable(Protocol):
    writes_left: int
    """The power fails in the write to flash that finds this at 0. Negative for never."""

    @property
    def now_s(self) -> float: ...

    @property
    def packets(self) -> list[Packet]:
        """One for each advertisement."""

    def surround(self, surroundings: Surroundings) -> None: ...

    def run_until(self, time_s: float) -> None: ...

    def reset(self, reason: str) -> None:
        """By "pin" or "watchdog", or by "power" for a brown-out. RAM keeps what it holds."""

    def stay_off_until(self, time_s: float) -> None:
        """Then it starts, with nothing left in RAM."""

    def samples_run(self) -> bytes:
        """`done` and `kept`, of the device's watch_t."""

    def logged(self) -> set[bytes]:
        """Each entry that is whole in its flash, with its sequence."""

    def misuses_of_flash(self) -> list[str]: ...

    def exchange(self, data: bytes) -> bytes:
        """Over its serial port."""
