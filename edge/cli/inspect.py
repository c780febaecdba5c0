from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge.cli import options as o
from edge.cli.shared import report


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
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    experts: o.Experts = "majority",
    seizure_pattern: o.SeizurePattern = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Describe a recording, a data set or a model, and list what is wrong with it."""
    from edge.api.inspecting import inspect

    result = inspect(
        path,
        plot=plot,
        channel=channel,
        rate=rate,
        unit=unit,
        experts=experts,
        seizure_pattern=seizure_pattern,
        force=force,
    )
    report(json, result)
