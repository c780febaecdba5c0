from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import SignalOptions


@reads()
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
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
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
        **reading,
    )
    report(json, result)
    raise SystemExit(1 if result.mismatches else 0)
