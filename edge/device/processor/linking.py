"""Building the library's functions for an emulator, with no program around them."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from edge.common.bundled import bundled
from edge.compiler.core_sources import device_sources
from edge.compiler.library import write_library
from edge.device.processor.image import Image
from edge.device.processor.toolchain import Build, link
from edge.native.runtime import Model, data_of

_FLASH = 0x10000
_SCRIPT = """
ENTRY({entry})
SECTIONS {{
  .roots 0x2000 : {{ KEEP(*(.roots)) }}
  .text {flash} : {{ *(.text .text.* .rodata .rodata.* .srodata .srodata.*) }}
  .data : {{ *(.data .data.* .sdata .sdata.* .bss .bss.* .sbss .sbss.*) }}
  /DISCARD/ : {{ *(.ARM.exidx* .ARM.extab* .eh_frame*) }}
}}
"""


def link_functions(
    write_sources: Callable[[Path], object],
    functions: Sequence[str],
    build: Build,
) -> Image:
    """An image that holds `functions`, what they use, and nothing else."""
    with tempfile.TemporaryDirectory() as name:
        write_sources(folder := Path(name))
        shutil.copyfile(bundled("boards") / "common/mem.c", folder / "mem.c")
        lines = [f"void {function}(void);" for function in functions]
        lines.append(
            '__attribute__((section(".roots"), used)) static void (*const roots[])(void) ='
        )
        (folder / "roots.c").write_text("\n".join([*lines, f"{{{', '.join(functions)}}};\n"]))
        script = _SCRIPT.format(entry=functions[0], flash=_FLASH)
        flags = ("-std=c99", "-Iinclude", f"-Wl,-e,{functions[0]}")
        image = Image(link(folder, script, build, flags))
    image.contents = [(address, data) for address, data in image.contents if address >= _FLASH]
    return image


def link_model(model: Model, build: Build, more: Sequence[str] = ()) -> Image:
    """What `edge compile` hands out, as far as it is needed to get frames, and for `more` calls."""

    def write_sources(folder: Path) -> None:
        write_library(model, folder, build.optimize, tested=False)
        for unused in () if "edge_device_start" in more else device_sources():
            (folder / unused).unlink()  # the linker would drop it

    functions = ["edge_model_open", "edge_push", "edge_frame"]
    functions += ["edge_set_side"] if data_of(model).sides else []
    return link_functions(write_sources, list(dict.fromkeys([*functions, *more])), build)
