from pathlib import Path
from typing import Annotated

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report


def command(
    output: o.OutputFolder,
    patients: Annotated[int, Option(min=1, max=999, metavar="N", help="How many patients.")] = 6,
    hours: Annotated[
        float,
        Option(min=0.1, max=9000, callback=o.finite, metavar="H", help="Of EEG, for each patient."),
    ] = 24,
    seizures: Annotated[
        int | None,
        Option(min=0, metavar="N", help="For each patient; one in three hours by default."),
    ] = None,
    strength: Annotated[
        float,
        Option(
            min=0,
            max=10,
            callback=o.finite,
            metavar="X",
            help="Of the episodes before each seizure: 1 is strong, 0 is none.",
        ),
    ] = 1.0,
    follow: Annotated[
        Path | None,
        Option(metavar="DIR", help="Take files, clocks and seizures from these CHB-MIT summaries."),
    ] = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write a cohort of made-up patients as EDF in CHB-MIT's layout, about 2 MB an hour."""
    from edge.api.simulating import simulate

    result = simulate(
        output,
        patients=patients,
        hours=hours,
        seizures=seizures,
        strength=strength,
        follow=follow,
        seed=seed or 0,
        jobs=jobs,
        force=force,
    )
    report(json, result)
