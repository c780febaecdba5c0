import contextlib
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report
from edge.common.console import say
from edge.common.results import to_json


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
    from dataclasses import replace

    from edge.api.boards import firmware
    from edge.device.board import qemu
    from edge.device.board.boards import find_board

    if emulate:
        qemu.find_qemu(find_board(board))
    result = firmware(
        model,
        board=board,
        output=output,
        compiler=compiler,
        optimize=optimize,
        ads_clock=ads_clock,
        force=force,
    )
    if not emulate:
        report(json, result, f"Wrote {output / 'firmware.elf'}, .hex and .bin.")
        return
    with (
        qemu.emulate(find_board(board), output / "firmware.elf", port) as emulation,
        contextlib.suppress(KeyboardInterrupt),
    ):
        say(f"{result}\nQEMU is running it. Give this URL to --target, and stop with Ctrl-C.")
        print(to_json(replace(result, url=emulation.url)) if json else emulation.url, flush=True)
        emulation.process.wait()
