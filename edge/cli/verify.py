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
            help="Without one, and always with --elf, the conformance suite is run.",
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
    min_coverage: Annotated[
        float,
        Option(metavar="SHARE", help="Exit 1 if less of the library's instructions ran, as 0.95."),
    ] = 0,
    case: Annotated[
        str | None, Option(metavar="NAME", help="Run only this case of the conformance suite.")
    ] = None,
    seconds: Annotated[
        float | None,
        Option(min=0.5, callback=o.finite, metavar="S", help="Only the start of the recording."),
    ] = None,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """Test that a target is bit-exact with the Python reference, and say what was tried."""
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
        case=case,
        min_inferences=min_inferences,
        min_coverage=min_coverage,
        **reading,
    )
    report(json, result)
    for shortfall in result.shortfalls:
        tell(shortfall)
    raise SystemExit(0 if result.passed else 1)
