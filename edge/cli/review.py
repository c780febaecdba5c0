from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import DataOptions


@reads()
def command(
    model: o.ModelFile,
    recordings: Annotated[
        list[Path],
        Argument(
            metavar="RECORDING...",
            help="Each a recording, a data set's folder, or a table of labels.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="PAGE.html", help="The page to write.")
    ],
    at: Annotated[
        list[str] | None,
        Option(
            metavar="[FILE@]TIME",
            help=(
                "Add an event there, with its EEG. The time is from the file's start, or a date and"
                " time such as 2026-03-01T22:40."
            ),
        ),
    ] = None,
    sensitivity: o.Sensitivity = 0,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Write a page on which to look at the EEG of each alarm, and mark it."""
    from edge.api.reviewing import review

    result = review(
        model,
        recordings,
        output,
        at=at or (),
        sensitivity=sensitivity,
        jobs=jobs,
        force=force,
        **reading,
    )
    report(json, result, f"Wrote {output}. Open it in a browser.")
