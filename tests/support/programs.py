"""Programs of a user's own, which hold the library."""

import subprocess
import sys

import edge
from edge.compiler.library import KEPT_CALLS, write_libraries
from edge.device.processor.image import Image
from support.chips import MODEL
from support.data import ROOT, need

MAIN = """#include "edge/NAME.h"
static uint64_t memory[4096];
volatile int32_t adc;
void start(void) {
    edge_t *edge;
    KEEP
    *(volatile int *)0x40000000 = 1; /* start-up, which would fault if it were run */
    edge_NAME_open(&edge, memory, sizeof memory);
    for (;;) {
        int32_t sample = adc;
        edge_push(edge, &sample, 1);
        if (edge_frame(edge)) adc = edge_frame(edge)->flags;
    }
}
"""
GCC = ["arm-none-eabi-gcc", "-mthumb", "-nostartfiles"]
ZIG = [
    sys.executable,
    "-m",
    "ziglang",
    "cc",
    "-fno-sanitize=undefined",
    "-g",
    ROOT / "boards/common/mem.c",
    "-ffreestanding",
]
M4 = [*GCC, "-mcpu=cortex-m4", "-Os"]
# As in the Pico SDK: memcpy goes through a pointer that the start-up takes from the ROM, and
# division through the registers of the RP2040's SIO.
IN_ROM_AND_HARDWARE = """
void *(*volatile from_rom)(void *, const void *, size_t);
void *__wrap_memcpy(void *to, const void *from, size_t n) { return from_rom(to, from, n); }
unsigned __wrap___aeabi_uidiv(unsigned top, unsigned bottom) {
    volatile unsigned *divider = (volatile unsigned *)0xD0000060;
    divider[0] = top;
    divider[1] = bottom;
    return divider[4];
}
"""
M0_WITH_WRAPS = [*GCC, "-mcpu=cortex-m0plus", "-Os", "-Wl,--wrap=memcpy,--wrap=__aeabi_uidiv"]
_CALLS = [call for call in KEPT_CALLS if not call.endswith(("compiled", "score", "walk"))]
_CALLS += [f"edge_device_{call}" for call in ("start", "run", "serve", "on_byte")]
_CALLS += [f"edge_device_{call}" for call in ("advertise", "record_events", "press")]
EVERY_CALL = f"""#include "edge/edge_device.h"
void *every_call[] = {{{", ".join(_CALLS)}}};
"""


def link(
    folder,
    compiler,
    address=0x27000,
    name="model",
    optimize="speed",
    keep=False,
    more="",
    edit=None,
    sections="",
    only_lto=None,
):
    """`more` is added to main.c, and `edit` is a source's name, then texts and their stand-ins.
    `sections` come first in the linker's script."""
    folder.mkdir(exist_ok=True)
    need("arm-none-eabi-gcc")
    write_libraries([(name, edge.load_model(MODEL))], folder, optimize, tested=False)
    if edit:
        source = folder / "src" / edit[0]
        for old, new in zip(edit[1::2], edit[2::2], strict=True):
            assert source.read_text().count(old) == 1
            source.write_text(source.read_text().replace(old, new))
    main = MAIN.replace("KEEP", "edge_NAME_keep_for_verify();" * keep).replace("NAME", name)
    (folder / "main.c").write_text(main + more)
    (folder / "link.ld").write_text(
        f"ENTRY(start) SECTIONS {{ {sections} .text {address} : {{ *(.text* .rodata* .srodata*) }}"
        " .bss 0x24000000 : { KEEP(*(.data.every_call)) *(.bss* .sbss*) }"
        " /DISCARD/ : { *(.ARM.exidx* .eh_frame*) } }"
    )
    flags = ("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections,-e,start", "-Iinclude")
    sources = [
        path
        for path in folder.glob("src/*.c")
        if "edge_device" in more or not (ROOT / "csrc/src/device" / path.name).exists()
    ]
    if only_lto:
        sources.remove(source := folder / "src" / only_lto)
        alone = [*compiler, *flags, "-flto", "-c", source, "-o", "lto.o"]
        subprocess.run(alone, cwd=folder, check=True)
        sources.append(folder / "lto.o")
    subprocess.run(
        [*compiler, *flags, "-T", "link.ld", "main.c", *sorted(sources), "-o", "app.elf"],
        cwd=folder,
        check=True,
    )
    return folder / "app.elf"


def changed(elf, symbol, offset, to):
    """`to` takes the byte that lies so far into the symbol, and gives bytes to put there."""
    image = Image(data := elf.read_bytes())
    at = data.index(image.read(image.addresses[symbol], 64)) + offset
    path = elf.with_name(f"changed-{symbol}-{offset}.elf")
    path.write_bytes(data[:at] + to(data[at]) + data[at + len(to(0)) :])
    return path
