from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    model: o.ModelFile,
    recording: Annotated[
        Path | None,
        Argument(
            metavar="[RECORDING]",
            help="Without one, five minutes of simulated EEG with a seizure.",
            show_default=False,
        ),
    ] = None,
    target: o.Target = "host",
    compiler: o.Compiler = "clang",
    optimize: o.Optimize = "speed",
    cflags: o.Cflags = "",
    seconds: Annotated[
        float | None,
        Option(min=0.5, callback=o.finite, metavar="S", help="Only the start of the recording."),
    ] = None,
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    json: o.Json = False,
) -> None:
    """Compare a target with the Python twin, in every value of every frame."""
    from edge.api.verifying import verify

    result = verify(
        model,
        recording,
        target=target,
        compiler=compiler,
        optimize=optimize,
        cflags=cflags,
        seconds=seconds,
        channel=channel,
        rate=rate,
        unit=unit,
    )
    report(json, result)
    raise SystemExit(1 if result.mismatches else 0)
