from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.console import tell
from edge.common.reading import SignalOptions


@reads()
def command(
    model: o.AnyModelFile,
    recording: Annotated[
        Path | None,
        Argument(
            metavar="[RECORDING]",
            help="For its signal and its share of open frames.",
            show_default=False,
        ),
    ] = None,
    target: Annotated[
        str,
        Option(metavar="T", help=f"{o.PROCESSORS}, or a serial port or pyserial URL."),
    ] = "cortex-m4",
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    cflags: o.Cflags = "",
    elf: o.Elf = None,
    board: Annotated[
        str | None,
        Option(metavar="B", help=f"For its processor and its wait states: {o.BOARDS}"),
    ] = None,
    profile: o.Profile = None,
    input: o.Input = "int16",
    leaf_bits: o.LeafBits = 16,
    max_flash: o.MaxFlash = None,
    max_ram: o.MaxRam = None,
    max_cycles: o.MaxCycles = None,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """Measure flash, RAM, stack, instructions and the worst case. Exit 1 if over a budget."""
    from edge.api.benching import bench

    result = bench(
        model,
        recording,
        target=target,
        compiler=compiler,
        optimize=optimize,
        cflags=cflags,
        elf=elf,
        board=board,
        profile=profile,
        input=input,
        leaf_bits=leaf_bits,
        max_flash=max_flash,
        max_ram=max_ram,
        max_cycles=max_cycles,
        **reading,
    )
    report(json, result)
    for excess in result.over_budget:
        tell(f"over budget: {excess}.")
    raise SystemExit(1 if result.over_budget else 0)
