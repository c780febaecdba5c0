from typing import Annotated, Literal, Unpack

from typer import Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import DataOptions


@reads("One or more, with commas between; every EEG channel by default.")
def command(
    dataset: o.DatasetPath,
    output: o.OutputFolder,
    task: Annotated[
        Literal["predict", "detect"] | None,
        Option(help="Which windows are positive; predict for Kaggle's clips, else detect."),
    ] = None,
    window: Annotated[
        int | None,
        Option(
            min=1,
            max=600,
            metavar="S",
            help="Seconds in a window: 2, or 10 for predict, or the network's own.",
        ),
    ] = None,
    classifiers: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=(
                "Of catboost, lightgbm, random-forest, svm, mlp, naive-bayes, logistic, cnn. All"
                " but cnn by default."
            ),
        ),
    ] = None,
    config: o.Config = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Compare features and classifiers in floating point, under leaky and honest splits."""
    from edge.api.studying import study

    result = study(
        dataset,
        output=output,
        task=task,
        window=window,
        classifiers=classifiers,
        config=config,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        **reading,
    )
    report(json, result, f"Wrote {output / 'report.html'}, study.json and features.csv.")
