from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import LabelledOptions


@reads()
def command(
    path: Annotated[
        Path,
        Argument(
            metavar="PATH", help="A recording, a data set or a model.edge.", show_default=False
        ),
    ],
    plot: Annotated[
        Path | None,
        Option(metavar="FILE.png", help="Draw the channel, with its gaps and seizures."),
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[LabelledOptions],
) -> None:
    """Describe a recording, a data set or a model, and list what is wrong with it."""
    from edge.api.inspecting import inspect

    result = inspect(
        path,
        plot=plot,
        force=force,
        **reading,
    )
    report(json, result)
