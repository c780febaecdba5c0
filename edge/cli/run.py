from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import SignalOptions


@reads()
def command(
    model: o.ModelFile,
    recording: o.RecordingFile,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.tsv", help="Write the warnings as SzCORE events."),
    ] = None,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE.png", help="Draw the recording through each stage, as PNG, SVG or PDF."
        ),
    ] = None,
    counts: Annotated[
        Path | None,
        Option(
            metavar="FILE.txt", help="Write the ADC counts that the core was given, for your own C."
        ),
    ] = None,
    features: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write the classifier's features for each open frame."),
    ] = None,
    start: Annotated[
        float | None, Option(callback=o.finite, metavar="S", help="Draw from this second.")
    ] = None,
    end: Annotated[
        float | None, Option(callback=o.finite, metavar="S", help="Draw up to this second.")
    ] = None,
    sensitivity: o.Sensitivity = 0,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[SignalOptions],
) -> None:
    """List a model's warnings and suspects for one recording."""
    from edge.api.running import run

    result = run(
        model,
        recording,
        output=output,
        plot=plot,
        counts=counts,
        features=features,
        start=start,
        end=end,
        sensitivity=sensitivity,
        force=force,
        **reading,
    )
    report(json, result)
