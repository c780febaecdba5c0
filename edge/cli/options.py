"""The arguments and flags that several commands share."""

import math
import re
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import typer
from typer import Argument, Option

from edge.device import front_ends


def _size(text: str) -> int:
    if not (
        match := re.fullmatch(r"(\d+(?:\.\d+)?) *(k|ki|m|mi|)b?", text.lower().replace("_", ""))
    ):
        raise typer.BadParameter("give a number, such as 32768, 32k (32,000) or 32Ki (32,768).")
    return int(float(match[1]) * {"": 1, "k": 1000, "ki": 1024, "m": 10**6, "mi": 2**20}[match[2]])


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number.")
    return value


BOARDS = "nrf52840dk, feather-f405, stm32f405, microbit, or the folder of your own."
PROCESSORS = "cortex-m0plus, cortex-m4, cortex-m33, cortex-m7, rv32imc"
_COST, _WORK = "Budgets", "Spreading the work"

ModelFile: TypeAlias = Annotated[
    Path, Argument(metavar="MODEL", help="A model.edge, or builtin:scalp-v3.", show_default=False)
]
AnyModelFile: TypeAlias = Annotated[
    Path,
    Argument(
        metavar="MODEL",
        help="A model.edge, builtin:scalp-v3, or a CatBoost, LightGBM, XGBoost or treelite file.",
        show_default=False,
    ),
]
RecordingFile: TypeAlias = Annotated[
    Path,
    Argument(
        metavar="RECORDING",
        help="EDF, BDF, text, an array, or a format that MNE reads.",
        show_default=False,
    ),
]
DatasetPath: TypeAlias = Annotated[
    Path,
    Argument(
        metavar="DATASET",
        help="A data set's folder, or a CSV of file, patient, onset and end.",
        show_default=False,
    ),
]
DatasetPaths: TypeAlias = Annotated[
    list[Path],
    Argument(
        metavar="DATASET...",
        help="Each a data set's folder, a CSV of file, patient, onset and end, or one recording.",
        show_default=False,
    ),
]
OutputModel: TypeAlias = Annotated[
    Path, Option("--output", "-o", metavar="OUT.edge", help="The model to write.")
]
Port: TypeAlias = Annotated[
    str, Argument(metavar="PORT", help="A serial port, or a pyserial URL.", show_default=False)
]
OutputFolder: TypeAlias = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")
]
Force: TypeAlias = Annotated[bool, Option("--force", help="Replace the output of an earlier run.")]
Json: TypeAlias = Annotated[bool, Option("--json", help="Print one JSON object.")]
Config: TypeAlias = Annotated[
    Path | None, Option(metavar="FILE.toml", help="Settings beyond the flags.")
]
Seed: TypeAlias = Annotated[
    int | None,
    Option(min=0, max=2**31 - 1, metavar="N", help="For all that is random; 0 by default."),
]


def _known_front_end(name: str) -> str:
    if name not in front_ends.NAMES:
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(front_ends.NAMES)}.")
    return name


FrontEnd: TypeAlias = Annotated[
    str,
    Option(
        callback=_known_front_end,
        metavar="|".join(front_ends.NAMES),
        help="The chip that the electrodes are on.",
    ),
]
Radio: TypeAlias = Annotated[
    bool, Option("--radio", help="Tell a carer, by encrypted advertisements. For the nRF52840.")
]
Sensitivity: TypeAlias = Annotated[
    int,
    Option(min=-2, max=2, metavar="STEP", help="From -2, the strictest, to 2. See edge inspect."),
]

Jobs: TypeAlias = Annotated[
    int | None,
    Option(min=1, metavar="N", help="Cores to use; all by default.", rich_help_panel=_WORK),
]
Scheduler: TypeAlias = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        help="A Dask scheduler whose workers see the same files.",
        rich_help_panel=_WORK,
    ),
]

Target: TypeAlias = Annotated[
    str,
    Option(
        metavar="T",
        help=f"host, {PROCESSORS}, or a serial port or pyserial URL.",
    ),
]
Compiler: TypeAlias = Annotated[
    Literal["clang", "gcc"], Option(help="The clang that pip installed, or arm-none-eabi-gcc.")
]
Cflags: TypeAlias = Annotated[
    str,
    Option(
        metavar="FLAGS",
        help='Your own compiler flags, such as --cflags="-Os -flto".',
        show_default=False,
    ),
]
Optimize: TypeAlias = Annotated[
    Literal["speed", "size"], Option(help="Trees as generated code, or as tables.")
]
Input: TypeAlias = Annotated[
    Literal["int16", "float32"], Option("--input", help="The type of a bare tree model's features.")
]
LeafBits: TypeAlias = Annotated[
    int,
    Option(
        metavar="8|16",
        help="For a bare tree model. 8 takes less flash, and may change some classes.",
    ),
]
MaxFlash: TypeAlias = Annotated[
    int | None,
    Option(
        parser=_size,
        metavar="BYTES",
        help="For code and model, such as 48k.",
        rich_help_panel=_COST,
    ),
]
MaxRam: TypeAlias = Annotated[
    int | None,
    Option(
        parser=_size, metavar="BYTES", help="For memory and stack together.", rich_help_panel=_COST
    ),
]
MaxCycles: TypeAlias = Annotated[
    int | None,
    Option(
        parser=_size,
        metavar="N",
        help="For the worst frame that a search finds.",
        rich_help_panel=_COST,
    ),
]
Elf: TypeAlias = Annotated[
    Path | None, Option(metavar="FILE", help="Your own linked program, in place of a target.")
]
Profile: TypeAlias = Annotated[
    Path | None, Option(metavar="FILE.toml", help="Your own copy of the board's power.toml.")
]
Side = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A side input: that signal of each recording. Give up to eight."),
]
