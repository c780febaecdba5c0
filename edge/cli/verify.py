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
    elf: o.Elf = None,
    min_inferences: Annotated[
        int, Option(min=0, metavar="N", help="Exit 1 if the classifier ran less often.")
    ] = 0,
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
        elf=elf,
        seconds=seconds,
        **reading,
    )
    report(json, result)
    if too_few := result.inferences < min_inferences:
        tell(f"The classifier ran {result.inferences} times, and {min_inferences} were asked for.")
    raise SystemExit(1 if result.mismatches or too_few else 0)
