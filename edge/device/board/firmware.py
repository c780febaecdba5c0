"""Firmware for a board: the application, the board's folder and a compiled model."""

import re
from dataclasses import dataclass
from pathlib import Path

from intelhex import IntelHex

from edge.common.bundled import bundled
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.results import Result, optional
from edge.common.text import read_text
from edge.compiler.generate import Optimize
from edge.compiler.library import write_library
from edge.device.board.ads1299 import ADS_CLOCK_HZ, has_gain_for, has_rate
from edge.device.board.boards import Board
from edge.device.processor.image import Image
from edge.device.processor.toolchain import Build, Compiler, link
from edge.native.runtime import Model

FIRMWARE_FILES = (
    "firmware.elf",
    "firmware.hex",
    "firmware.bin",
    "source/board/*",
    "source/library/src/*.c",
)
_FLAGS = (
    "-std=c99",
    "-g",
    "-DEDGE_INFERENCE_HOOK=app_on_inference",
    "-Iapp",
    "-Icommon",
    "-Ilibrary/include",
    "-Ilibrary/src",
    "-Wl,-e,on_reset",
)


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

    def __str__(self) -> str:
        return (
            f"The firmware for {self.board} takes {self.flash_bytes:,} of"
            f" {self.flash_available_bytes:,} bytes of flash, and {self.ram_bytes:,} of"
            f" {self.ram_available_bytes:,} of RAM."
        )


def _copy_files(source: Path, target: Path) -> None:
    """Without the permissions, since an installed package may be read-only."""
    target.mkdir(parents=True)
    for file in source.iterdir():
        if file.is_file():
            (target / file.name).write_bytes(file.read_bytes())


def write_sources(
    model: Model, board: Board, folder: Path, optimize: Optimize, ads_clock_hz: int, electrodes: int
) -> None:
    boards = bundled("boards")
    _copy_files(boards, folder)
    for name, source in (
        ("app", boards / "app"),
        ("common", boards / "common"),
        ("board", board.folder),
    ):
        _copy_files(source, folder / name)
    for name, value in (("ads1299_clock.h", ads_clock_hz), ("ads1299_circuit.h", electrodes)):
        header = folder / "app" / name
        header.write_text(re.sub(r"\d+$", str(value), header.read_text()))
    if board.pins:
        (folder / "board/pins.h").write_text(board.pins_header())
    write_library(model, folder / "library", optimize, updatable=True, tested=False)


def _warn_about_front_end(model: Model, ads_clock_hz: int) -> None:
    """Only a model of format 1 gets here without having been adapted."""
    if not has_rate(model.rate_hz, ads_clock_hz):
        clock = ""
        if model.rate_hz in (256, 512):
            clock = ", or clock the chip at 2,097,152 Hz and give --ads-clock 2097152"
        warn(
            f"an ADS1299 cannot sample at this model's {model.rate_hz} Hz, so the firmware will"
            f" only replay. For live EEG train it again with this release{clock}."
        )
    if not has_gain_for(model.uv_per_count):
        warn(
            "no gain of an ADS1299 gives this model's microvolts per count, so the firmware will"
            " only replay. See `edge adapt`."
        )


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


def build_firmware(
    model: Model,
    board: Board,
    folder: Path,
    compiler: Compiler = "clang",
    optimize: Optimize = "speed",
    ads_clock_hz: int = ADS_CLOCK_HZ,
    electrodes: int = 2,
) -> Firmware:
    """Writes firmware.elf, .hex and .bin, and under source/ all that they were built from."""
    write_sources(model, board, source := folder / "source", optimize, ads_clock_hz, electrodes)
    script = read_text(board.folder / "memory.ld") + (source / "common/sections.ld").read_text()
    image = Image(link(source, script, Build(board.cpu, compiler), _FLAGS))
    flash = _used_and_room(image, "flash", board, "--optimize size, or train with --max-flash")
    ram = _used_and_room(image, "RAM", board, "--max-ram in training")
    _warn_about_front_end(model, ads_clock_hz)
    memory = IntelHex()
    for address, data in image.contents:
        memory.frombytes(data, address)
    (folder / "firmware.elf").write_bytes(image.elf)
    memory.write_hex_file(str(folder / "firmware.hex"))
    memory.tobinfile(str(folder / "firmware.bin"))
    return Firmware(board.name, f"{model.id:08x}", *flash, *ram, model.rate_hz)
