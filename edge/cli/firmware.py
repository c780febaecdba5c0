import contextlib
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report
from edge.common.console import say
from edge.common.output import new_folder


def command(
    model: o.ModelFile,
    board: Annotated[
        str, Option(metavar="B", help="microbit, stm32f405, nrf52840dk, or the folder of your own.")
    ],
    output: o.OutputFolder,
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    ads_clock: Annotated[
        int,
        Option(
            min=1_500_000,
            max=2_250_000,
            metavar="HZ",
            help="The ADS1299's clock; 2097152 lets it sample at 256 Hz.",
        ),
    ] = 2_048_000,
    emulate: Annotated[
        bool, Option("--emulate", help="Then run it in QEMU on a loopback port, until Ctrl-C.")
    ] = False,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="For --emulate; 0 takes a free one.")
    ] = 0,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Build firmware.elf, .hex and .bin for a board, with the model built in."""
    from edge.device import qemu
    from edge.device.boards import find_board
    from edge.device.firmware import FIRMWARE_FILES, build_firmware
    from edge.native.runtime import load_model

    loaded, chosen = load_model(model), find_board(board)
    if emulate:
        qemu.find_qemu(chosen)
    with new_folder(output, force, FIRMWARE_FILES) as stage:
        result = build_firmware(loaded, chosen, stage, compiler, optimize, ads_clock)
    written = f"Wrote {output / 'firmware.elf'}, .hex and .bin for {chosen.name}: " + (
        "{flash_bytes:,} of {flash_available_bytes:,} bytes of flash, {ram_bytes:,} of"
        " {ram_available_bytes:,} of RAM."
    ).format(**result)
    if not emulate:
        report(json, result, written)
        return
    with (
        qemu.emulate(chosen, output / "firmware.elf", port) as emulation,
        contextlib.suppress(KeyboardInterrupt),
    ):
        say(f"{written}\nQEMU is running it. Give this URL to --target, and stop with Ctrl-C.")
        report(json, result | {"url": emulation.url}, emulation.url)
        emulation.process.wait()
