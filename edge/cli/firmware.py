import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.common.output import refuse_overwrite
from edge.common.reading import SignalOptions
from edge.common.results import to_json
from edge.device.front_ends import USUAL, front_end_named


def _refuse_odd_flags(
    radio: bool, key: Path | None, emulate: bool, play: Path | None, pcap: Path | None
) -> None:
    if radio and not key:
        raise EdgeError("--radio has no default key. Give --key FILE; a new file gets a new key.")
    if key and not radio:
        raise EdgeError("--key is for the radio. Add --radio, or leave it out.")
    if play and not emulate:
        raise EdgeError("--play needs an emulated board. Add --emulate.")
    if pcap and not (play and radio):
        raise EdgeError(
            "--pcap holds what is sent while a recording plays. Add --radio and --play."
        )


def _check_presses(presses_s: list[float], played_s: float | None) -> None:
    if presses_s and played_s is None:
        raise EdgeError("--press is the wearable's button in a recording. Add --radio and --play.")
    if not all(0 <= at_s <= (played_s or 0) for at_s in presses_s):
        raise EdgeError(f"The recording lasts {played_s:g} s. Give --press a time within it.")


@reads()
def command(
    model: o.ModelFile,
    board: Annotated[str, Option(metavar="B", help=o.BOARDS)],
    output: o.OutputFolder,
    front_end: o.FrontEnd = USUAL,
    radio: o.Radio = False,
    key: Annotated[
        Path | None,
        Option(metavar="FILE", help="The radio's key, of 32 hex digits. It is made if it is new."),
    ] = None,
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    ads_clock: Annotated[
        int | None,
        Option(
            min=1_500_000,
            max=2_250_000,
            metavar="HZ",
            help="The ADS1299's clock, 2048000 by default; 2097152 lets it sample at 256 Hz.",
        ),
    ] = None,
    electrodes: Annotated[
        int,
        Option(min=2, max=3, metavar="N", help="2 with bias resistors, or 3 with a driven one."),
    ] = 2,
    emulate: Annotated[
        bool, Option("--emulate", help="Then emulate it on a loopback port, until Ctrl-C.")
    ] = False,
    port: Annotated[
        int | None, Option(min=0, max=65535, metavar="N", help="For --emulate; 0 takes a free one.")
    ] = None,
    play: Annotated[
        Path | None,
        Option(
            metavar="RECORDING",
            help="For --emulate: play it into the electrodes. Then exit, or stay on --port.",
        ),
    ] = None,
    press: Annotated[
        list[float] | None,
        Option(
            metavar="SECONDS", help="For --play: press the button then. Give it for each press."
        ),
    ] = None,
    pcap: Annotated[
        Path | None, Option(metavar="FILE", help="For --play: write what the radio sent.")
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """Build firmware.elf, .hex and .bin for a board, with the model built in."""
    from edge.api import boards
    from edge.api.recordings import read_options
    from edge.device.board.boards import find_board
    from edge.device.chips import emulating
    from edge.recordings.files import open_signal

    _refuse_odd_flags(radio, key, emulate, play, pcap)
    chosen, chip = find_board(board), front_end_named(front_end).wired(ads_clock, electrodes)
    chosen = chosen.with_radio() if radio else chosen
    signal = open_signal(play, read_options(reading)) if play else None
    _check_presses(press or [], signal.length / signal.rate_hz if signal and radio else None)
    if pcap:
        refuse_overwrite(pcap, force)
    if emulate:
        emulating.check_emulator(chosen, needs_front_end=signal is not None)
    result = boards.firmware(
        model,
        board=chosen,
        output=output,
        compiler=compiler,
        optimize=optimize,
        front_end=chip,
        key_file=key,
        force=force,
    )
    wrote = f"Wrote {output / 'firmware.elf'}, .hex and .bin."

    def announce(url: str) -> None:
        say(
            f"{result}\nAn emulator is running it. Give this URL to --target, and stop with Ctrl-C."
        )
        print(to_json(replace(result, url=url)) if json else url, flush=True)

    if signal:
        result, running = emulating.play(result, chosen, output, chip, signal, pcap, press or ())
        if port is None:
            report(json, result, wrote, f"Wrote {pcap}." if pcap else "")
        else:
            with contextlib.suppress(KeyboardInterrupt):
                emulating.stay(running, port, announce)
    elif emulate:
        with contextlib.suppress(KeyboardInterrupt):
            emulating.emulate(result, chosen, output, chip, port or 0, announce)
    else:
        report(json, result, wrote)
