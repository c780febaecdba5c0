from pathlib import Path
from typing import Annotated, Unpack

from typer import Exit, Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import DataOptions


@reads()
def command(
    model: o.ModelFile,
    datasets: o.DatasetPaths,
    against: Annotated[
        Path | None,
        Option(
            metavar="MODEL", help="List the seizures and false alarms that only one of them has."
        ),
    ] = None,
    min_sensitivity: Annotated[
        float | None, Option(metavar="S", help="Exit with 1 if it finds less than this share.")
    ] = None,
    max_false_alarms_per_day: Annotated[
        float | None, Option(metavar="N", help="Exit with 1 if it raises more.")
    ] = None,
    szcore: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write SzCORE's reference and hypothesis annotations here."),
    ] = None,
    sensitivity: o.Sensitivity = 0,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Score a model on all of a data set. It names the recordings that it learnt from."""
    from edge.api.evaluation import evaluate

    result = evaluate(
        model,
        *datasets,
        against=against,
        min_sensitivity=min_sensitivity,
        max_false_alarms_per_day=max_false_alarms_per_day,
        szcore=szcore,
        sensitivity=sensitivity,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        **reading,
    )
    report(json, result)
    if result.failed:
        raise Exit(1)
