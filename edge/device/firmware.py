"""Firmware for a board: the application, the board's folder and a compiled model."""

import re
from pathlib import Path
from typing import Any

from intelhex import IntelHex

from edge.common.bundled import bundled
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.compiler.generate import Optimize
from edge.compiler.library import write_library
from edge.device.boards import Board
from edge.device.image import Image
from edge.device.toolchain import Compiler, build
from edge.native.runtime import Model

FIRMWARE_FILES = (
    "firmware.elf",
    "firmware.hex",
    "firmware.bin",
    "source/board/*",
    "source/library/src/*.c",
)
ADS_CLOCK_HZ = 2_048_000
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


def _copy_files(source: Path, target: Path) -> None:
    """Without the permissions, since an installed package may be read-only."""
    target.mkdir(parents=True)
    for file in source.iterdir():
        if file.is_file():
            (target / file.name).write_bytes(file.read_bytes())


def write_sources(
    model: Model, board: Board, folder: Path, optimize: Optimize, ads_clock_hz: int
) -> None:
    boards = bundled("boards")
    _copy_files(boards, folder)
    for name, source in (
        ("app", boards / "app"),
        ("common", boards / "common"),
        ("board", board.folder),
    ):
        _copy_files(source, folder / name)
    clock = folder / "app/ads1299_clock.h"
    clock.write_text(re.sub(r"\d+$", str(ads_clock_hz), clock.read_text()))
    write_library(model, folder / "library", optimize, updatable=True)


def _warn_about_front_end(model: Model, ads_clock_hz: int) -> None:
    if ads_clock_hz not in (8192 * model.rate_hz, 4096 * model.rate_hz):
        clock = ", or clock the chip at 2,097,152 Hz and give --ads-clock 2097152" * (
            model.rate_hz in (256, 512)
        )
        warn(
            f"an ADS1299 cannot sample at this model's {model.rate_hz} Hz, so the firmware will"
            f" only replay. For live EEG train with --model-rate {ads_clock_hz // 8192}{clock}."
        )
    if not any(
        abs(model.uv_per_count * gain / 0.536442 - 1) <= 0.005 for gain in (1, 2, 4, 6, 8, 12, 24)
    ):
        warn(
            "no gain of an ADS1299 gives this model's microvolts per count, so the firmware will"
            " only replay."
        )


def build_firmware(
    model: Model,
    board: Board,
    folder: Path,
    compiler: Compiler = "clang",
    optimize: Optimize = "speed",
    ads_clock_hz: int = ADS_CLOCK_HZ,
) -> dict[str, Any]:
    """Writes firmware.elf, .hex and .bin, and under source/ all that they were built from."""
    write_sources(model, board, source := folder / "source", optimize, ads_clock_hz)
    script = read_text(board.folder / "memory.ld") + (source / "common/sections.ld").read_text()
    image = Image(build(source, script, board.cpu, compiler, _FLAGS))
    at = image.addresses
    sizes: dict[str, int] = {}
    for name, label in (("flash", "flash"), ("ram", "RAM")):
        used, room = (at[f"{name}_{end}"] - at[f"{name}_start"] for end in ("used_end", "end"))
        sizes |= {f"{name}_bytes": used, f"{name}_available_bytes": room}
        if used > room:
            smaller = (
                "--optimize size, or train with --max-flash"
                if name == "flash"
                else "--max-ram in training"
            )
            raise EdgeError(
                f"With this model the firmware needs {used:,} bytes of {label}, and {board.name}"
                f" has {room:,} for it. Use {smaller}, or choose a larger board."
            )
    _warn_about_front_end(model, ads_clock_hz)
    memory = IntelHex()
    for address, data in image.contents:
        memory.frombytes(data, address)
    (folder / "firmware.elf").write_bytes(image.elf)
    memory.write_hex_file(str(folder / "firmware.hex"))
    memory.tobinfile(str(folder / "firmware.bin"))
    return {"board": board.name, "model_id": f"{model.id:08x}", **sizes}
