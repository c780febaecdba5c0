from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import SignalOptions
from edge.device.front_ends import USUAL


@reads()
def command(
    model: Annotated[
        Path | None, Argument(metavar="[MODEL]", help="A model.edge.", show_default=False)
    ] = None,
    recording: Annotated[
        Path | None,
        Argument(
            metavar="[RECORDING]",
            help="For its share of open frames; without one, 100%, or with --elf calm EEG.",
            show_default=False,
        ),
    ] = None,
    board: Annotated[str, Option(metavar="B", help=o.BOARDS)] = "nrf52840dk",
    front_end: o.FrontEnd = USUAL,
    radio: o.Radio = False,
    battery_mah: Annotated[
        float | None,
        Option(min=0.001, callback=o.finite, metavar="N", help="In place of the profile's."),
    ] = None,
    profile: o.Profile = None,
    elf: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own linked program, for the library's share of it."),
    ] = None,
    capture: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Measure from a current meter's CSV instead.")
    ] = None,
    pin: Annotated[
        int,
        Option(
            min=0, max=7, metavar="N", help="The PPK2 input that the inference pin is wired to."
        ),
    ] = 0,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """Estimate current and battery life, or measure them from a power profiler's capture."""
    from edge.api.power import power

    result = power(
        model,
        recording,
        board=board,
        front_end=front_end,
        radio=radio,
        battery_mah=battery_mah,
        profile=profile,
        elf=elf,
        capture=capture,
        pin=pin,
        **reading,
    )
    report(json, result)
