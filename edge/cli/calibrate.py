from typing import Annotated, Unpack

from typer import Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import DataOptions


@reads()
def command(
    model: o.ModelFile,
    datasets: o.DatasetPaths,
    output: o.OutputModel,
    max_false_alarms_per_day: Annotated[
        float, Option(metavar="N", help="The budget.", show_default=False)
    ],
    max_suspects_per_day: Annotated[
        float | None, Option(metavar="N", help="The lower level's; without it, that level stays.")
    ] = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Move a model's threshold to a budget of false alarms. It needs no seizure."""
    from edge.api.calibrating import calibrate

    result = calibrate(
        model,
        *datasets,
        max_false_alarms_per_day=max_false_alarms_per_day,
        max_suspects_per_day=max_suspects_per_day,
        output=output,
        jobs=jobs,
        force=force,
        **reading,
    )
    report(json, result, f"Wrote {output}.")
