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
    output: o.OutputModel,
    max_lost: Annotated[
        int | None,
        Option(metavar="N", help="Exit with 1 and write nothing if it loses more seizures."),
    ] = None,
    side: o.Side = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Teach a detector one wearer's seizures. All other time in the data is background."""
    from edge.api.personalizing import personalize

    result = personalize(
        model,
        *datasets,
        output=output,
        max_lost=max_lost,
        side=side or (),
        seed=seed,
        jobs=jobs,
        force=force,
        **reading,
    )
    if result.failed:
        report(json, result)
        raise Exit(1)
    report(json, result, f"Wrote {output}.")
