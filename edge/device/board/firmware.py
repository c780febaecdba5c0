"""Firmware for a board: the application, the board's folder and a compiled model."""

import io
from dataclasses import dataclass
from pathlib import Path

from intelhex import IntelHex

from edge.common.bundled import bundled
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.results import Result, optional
from edge.common.text import read_text
from edge.common.words import lines
from edge.compiler.generate import Optimize
from edge.compiler.library import write_library
from edge.device.board.boards import Board
from edge.device.front_ends import front_end_named
from edge.device.front_ends.front_end import FrontEnd
from edge.device.processor.image import Image
from edge.device.processor.toolchain import Build, Compiler, link
from edge.device.radio.keys import RadioKey
from edge.native.runtime import Model

KEY_SOURCE, FLASHED_MARK = "radio/key.c", "flashed"
FIRMWARE_FILES = (
    "firmware.elf",
    "firmware.hex",
    "firmware.bin",
    "source/board/*",
    "source/app/*",
    "source/common/*",
    "source/drivers/*",
    "source/radio/*",
    FLASHED_MARK,
    "source/library/src/*.[ch]",
)
_FLAGS = (
    "-std=c99",
    "-g",
    "-DEDGE_INFERENCE_HOOK=app_on_classifier",
    "-Iapp",
    "-Icommon",
    "-Idrivers",
    "-Iradio",
    "-Iboard",
    "-Ilibrary/include",
    "-Wl,-e,on_reset",
)


@dataclass(frozen=True)
class Played:
    """What an emulated board made of a recording at its electrodes."""

    seconds: float
    alarms_s: list[float]
    """When the alarm pin rose, from power-up."""
    packets: int

    def __str__(self) -> str:
        times = ", ".join(f"{time_s:.1f}" for time_s in self.alarms_s)
        rose = f"rose at {times} s" if times else "never rose"
        sent = f", and the radio sent {self.packets:,} packets" if self.packets else ""
        return f"In {self.seconds:.0f} s in the emulator, the alarm pin {rose}{sent}."


@dataclass(frozen=True)
class Firmware(Result):
    board: str
    model_id: str
    flash_bytes: int
    flash_available_bytes: int
    ram_bytes: int
    ram_available_bytes: int
    rate_hz: int
    adapted: bool = False
    """The model was adapted to the front end, so `model_id` is not that of its file."""
    url: str | None = optional()
    played: Played | None = optional()

    def __str__(self) -> str:
        return lines(
            f"The firmware for {self.board} takes {self.flash_bytes:,} of"
            f" {self.flash_available_bytes:,} bytes of flash, and {self.ram_bytes:,} of"
            f" {self.ram_available_bytes:,} of RAM.",
            str(self.played or ""),
        )


def _copy_files(source: Path, target: Path) -> None:
    """Without the permissions, since an installed package may be read-only."""
    target.mkdir(parents=True)
    for file in source.iterdir():
        if file.is_file():
            (target / file.name).write_bytes(file.read_bytes())


def _write_chip_drivers(board: Board, folder: Path) -> None:
    """A board that names no drivers may include one as a header; boards/legacy says how."""
    boards, named = bundled("boards"), board.facts.drivers
    folder.mkdir()
    for file in (boards / "chips").iterdir():
        if file.suffix == ".h" or file.stem in named:
            (folder / file.name).write_bytes(file.read_bytes())
        elif not named:
            (folder / f"{file.name}.h").write_bytes(file.read_bytes())
    if not named:
        for file in (boards / "legacy").glob("*.h"):
            (folder / file.name).write_bytes(file.read_bytes())


def _write_private(path: Path, data: bytes) -> None:
    path.touch(mode=0o600)
    path.write_bytes(data)


def _write_radio(folder: Path, key: RadioKey) -> None:
    driver = bundled("boards") / "chips/nrf52840_radio.c"
    (folder / "drivers" / driver.name).write_bytes(driver.read_bytes())
    _copy_files(bundled("boards") / "radio", folder / "radio")
    _write_private(folder / KEY_SOURCE, key.as_c().encode())


def write_sources(
    model: Model, board: Board, folder: Path, optimize: Optimize, front_end: FrontEnd
) -> None:
    boards = bundled("boards")
    _copy_files(boards, folder)
    _copy_files(boards / "app", folder / "app")
    _copy_files(boards / "common", folder / "common")
    _copy_files(board.folder, folder / "board")
    _write_chip_drivers(board, folder / "drivers")
    front_end.write_driver(folder / "drivers")
    pins = folder / "board/pins.h"
    if board.pins:
        pins.write_text(board.pins_header())
    pins.touch()
    write_library(model, folder / "library", optimize, updatable=True, tested=False)


def _used_and_room(image: Image, memory: str, board: Board, remedy: str) -> tuple[int, int]:
    start, used_end, end = (
        image.addresses[f"{memory.lower()}_{at}"] for at in ("start", "used_end", "end")
    )
    if used_end > end:
        raise EdgeError(
            f"With this model the firmware needs {used_end - start:,} bytes of {memory}, and"
            f" {board.name} has {end - start:,} for it. Use {remedy}, or choose a larger board."
        )
    return used_end - start, end - start


def _images(image: Image) -> dict[str, bytes]:
    memory, as_hex = IntelHex(), io.StringIO()
    for address, data in image.contents:
        memory.frombytes(data, address)
    memory.write_hex_file(as_hex)
    return {"elf": image.elf, "hex": as_hex.getvalue().encode(), "bin": memory.tobinstr()}


def build_firmware(
    model: Model,
    board: Board,
    folder: Path,
    compiler: Compiler = "clang",
    optimize: Optimize = "speed",
    front_end: FrontEnd | None = None,
    key: RadioKey | None = None,
) -> Firmware:
    """Writes firmware.elf, .hex and .bin, and under source/ all that they were built from. With a
    key it has the radio, and `board` must be one `with_radio`."""
    front_end = front_end or front_end_named()
    write_sources(model, board, source := folder / "source", optimize, front_end)
    script = read_text(board.folder / "memory.ld")
    if key:
        _write_radio(source, key)
        script += (source / "radio/radio.ld").read_text()
    script += (source / "common/sections.ld").read_text()
    image = Image(
        link(source, script, Build(board.cpu, compiler), _FLAGS, KEY_SOURCE if key else "")
    )
    flash = _used_and_room(image, "flash", board, "--optimize size, or train with --max-flash")
    ram = _used_and_room(image, "RAM", board, "--max-ram in training")
    for complaint in front_end.complaints(model):
        warn(complaint)
    write = _write_private if key else Path.write_bytes
    for suffix, data in _images(image).items():
        write(folder / f"firmware.{suffix}", data)
    return Firmware(board.name, f"{model.id:08x}", *flash, *ram, model.rate_hz)
