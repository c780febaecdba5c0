"""The core's files as a generated library holds them.

Every source lies straight in src/, so that `cc src/*.c` builds it. Arduino and PlatformIO put that
folder on every library's include path, where a plain name such as fft.h would hide someone else's.
So the private headers lie in a folder of their own below it.
"""

import re
from functools import cache
from pathlib import Path

from edge.common.bundled import bundled
from edge.compiler.render import render
from edge.compiler.stages import SWITCHES, left_out

PRIVATE = "seizure_edge"


def as_in_library(source: Path) -> str:
    """A C file of csrc, with its includes as they must read from a library's src/."""
    headers = (bundled("csrc") / "src").resolve()

    def moved(include: re.Match[str]) -> str:
        header = (source.parent / include[1]).resolve()
        if not (header.is_file() and header.is_relative_to(headers)):
            return include[0]
        return f'#include "{PRIVATE}/{header.relative_to(headers).as_posix()}"'

    return re.sub(r'#include "(.+)"', moved, source.read_text())


def core_files(switches: set[str]) -> dict[str, str]:
    """Each file's path in the library, and its text."""
    core, unused = bundled("csrc"), left_out(switches)
    files = {f"include/edge/{h.name}": h.read_text() for h in (core / "include/edge").glob("*.h")}
    for header in sorted((core / "src").rglob("*.h")):
        files[f"src/{PRIVATE}/{header.relative_to(core / 'src').as_posix()}"] = header.read_text()
    for source in sorted((core / "src").rglob("*.c")):
        if source.stem not in unused:
            files[f"src/{source.name}"] = as_in_library(source)
    stages = {switch: switch in switches for switch in SWITCHES}
    files[f"src/{PRIVATE}/model/config.h"] = render("config.h", stages=stages)
    return files


@cache
def library_stems() -> set[str]:
    """Of every source that a library may have."""
    return {path.stem for path in (bundled("csrc") / "src").rglob("*.c")} | {
        "compiled",
        "embedded",
        "expected",
    }


def device_sources() -> list[str]:
    """The files of edge_device.h, by their paths in a library."""
    return [f"src/{path.name}" for path in (bundled("csrc") / "src/device").glob("*.c")]


def earlier_core_files() -> list[str]:
    """Patterns for the core's files in a library of this release or an earlier one.

    Releases up to 1.1 kept the headers in src/, and had a row.c and a model.c. The last three names
    are of 1.3's device runtime.
    """
    names = {path.name for path in (bundled("csrc") / "src").rglob("*.[ch]")}
    names |= {"model.c", "row.c", "row.h", "carer.c", "engine.c", "saving.c"}
    return [f"src/{PRIVATE}/**/*.h", *(f"src/{name}" for name in sorted(names))]
