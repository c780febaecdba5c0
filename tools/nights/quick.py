"""The wearable's application and radio, built for the host. It has none of the chips' drivers, and
runs a hundred times as fast as the emulator."""

import random
import shutil
import subprocess
import uuid
import zlib
from pathlib import Path
from typing import Any

from cffi import FFI
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from edge.common.arrays import Floats
from edge.common.bundled import bundled
from edge.compiler.library import write_library
from edge.device.radio.pcap import Packet
from nights.flash import KINDS, Flash
from nights.wearable import (
    KEPT_SAMPLES,
    KEY,
    PowerFails,
    Surroundings,
    wearables_model,
    whole_entries,
)

_HERE = Path(__file__).parent
_RESETS = ("power", "pin", "watchdog")
_ADVERTISING, _LOG_BYTES = bytes.fromhex("d6be898e"), 0x10000
_ffi: Any = FFI()
_ffi.cdef((_HERE / "quick_board.h").read_text())


def _fields_of(flash: Flash) -> dict[str, Any]:
    types, kind = dict(_ffi.typeof("quick_world_t").fields), flash.kind
    calls = {"read": flash.read, "write": flash.write, "erase": flash.erase}
    return {name: _ffi.callback(types[name].type, call) for name, call in calls.items()} | {
        "flash_bytes": len(flash.data),
        "page_bytes": kind.page_bytes,
        "write_bytes": kind.write_bytes,
        "erase_is_slow": kind.erase_is_slow,
        "mapped": _ffi.from_buffer("uint8_t[]", flash.data) if kind.is_mapped else _ffi.NULL,
    }


class Quick:
    @staticmethod
    def build(folder: Path) -> None:
        write_library(wearables_model(), folder, "speed", updatable=True, tested=False)
        (folder / "key.c").write_text(KEY.as_c())
        (folder / "flash.ld").write_text(
            "flash_used_end = quick_flash + 0x8000; flash_end = quick_flash + 0x7A000;\n"
            + (bundled("boards") / "radio/radio.ld").read_text()
        )
        app, radio = bundled("boards") / "app", bundled("boards") / "radio"
        sources = [*folder.glob("src/*.c"), *app.glob("*.c"), *radio.glob("*.c"), "key.c"]
        sources.append(_HERE / "quick_board.c")
        flags = [
            "-O2",
            "-shared",
            "-fPIC",
            "-Wl,-Bsymbolic",
            "-Iinclude",
            "-Isrc",
            f"-I{app}",
            f"-I{radio}",
        ]
        command = ["cc", *flags, *map(str, sources), "flash.ld", "-o", "board.so"]
        subprocess.run(command, cwd=folder, check=True)

    def __init__(self, folder: Path, microvolts: Floats, write_bytes: int = 0) -> None:
        """With `write_bytes` it has a partition of that kind, and else the nRF52840's slots."""
        self.packets: list[Packet] = []
        self._path, self._sent = str(folder / f"{uuid.uuid4()}.so"), bytearray()
        shutil.copy(folder / "board.so", self._path)  # so that its variables are its own
        self._aes = Cipher(algorithms.AES(KEY.secret), modes.ECB()).encryptor()
        self._given = {
            "counts": _ffi.from_buffer("int32_t[]", wearables_model().to_counts(microvolts)),
            "encrypt": _ffi.callback("void(uint8_t *)", self._encrypt),
            "on_packet": _ffi.callback("void(const uint8_t *)", self._on_packet),
            "on_serial": _ffi.callback("void(uint8_t)", self._sent.append),
        }
        self.partition = None
        if write_bytes:
            self.partition = Flash(KINDS[write_bytes], _ffi, zlib.crc32(microvolts.tobytes()))
            self._given |= _fields_of(self.partition)
        self._world: Any = _ffi.new("quick_world_t *", self._given | {"writes_left": -1})
        self._c: Any = _ffi.dlopen(self._path)
        self._flash()[:] = b"\xff" * len(self._flash())
        self.surround(Surroundings())
        self.reset("power")

    def _flash(self) -> Any:
        return _ffi.buffer(self._c.quick_flash)

    def _encrypt(self, block: Any) -> None:
        _ffi.memmove(block, self._aes.update(_ffi.buffer(block, 16)[:]), 16)

    def _on_packet(self, pdu: Any) -> None:
        data = _ADVERTISING + _ffi.buffer(pdu, 2 + pdu[1])[:] + bytes(3)
        self.packets.append(Packet(self.now_s, data))

    @property
    def now_s(self) -> float:
        return float(self._world.now_s)

    @property
    def writes_left(self) -> int:
        return int((self.partition or self._world).writes_left)

    @writes_left.setter
    def writes_left(self, count: int) -> None:
        (self.partition or self._world).writes_left = count

    def surround(self, surroundings: Surroundings) -> None:
        for name, value in vars(surroundings).items():
            setattr(self._world, name, value)

    def run_until(self, time_s: float) -> None:
        if not (self._has_started and self._c.quick_run_until(max(time_s, self.now_s))):
            raise PowerFails

    def reset(self, reason: str) -> None:
        """Loading the library again clears its variables, as start-up code would."""
        flash = self._flash()[:]
        _ffi.dlclose(self._c)
        self._c = _ffi.dlopen(self._path)
        self._flash()[:], self._c.quick_world = flash, self._world
        self._has_started: bool = self._c.quick_start(_RESETS.index(reason))

    def stay_off_until(self, time_s: float) -> None:
        self._world.now_s = max(time_s, self.now_s)
        ram = _ffi.buffer(self._world.ram)
        ram[:] = random.Random(time_s).randbytes(len(ram))
        self.reset("power")

    def samples_run(self) -> bytes:
        return bytes(_ffi.buffer(self._c.quick_done(), 4 + 4 * KEPT_SAMPLES))

    def logged(self) -> set[bytes]:
        if self.partition:
            return whole_entries(bytes(self.partition.data), self.partition.kind.write_bytes)
        return whole_entries(self._flash()[-_LOG_BYTES:])

    def misuses_of_flash(self) -> list[str]:
        return self.partition.violations if self.partition else []

    def exchange(self, data: bytes) -> bytes:
        self._sent.clear()
        for byte in data:
            self._c.quick_receive(byte)
        return bytes(self._sent)
