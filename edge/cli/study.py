from typing import Annotated, Literal

from typer import Option

from edge.cli import options as o
from edge.cli.shared import report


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
    channel: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="One or more, with commas between; every EEG channel by default.",
            rich_help_panel="Reading recordings",
        ),
    ] = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    experts: o.Experts = "majority",
    seizure_pattern: o.SeizurePattern = None,
    skip_unusable: o.SkipUnusable = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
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
        channel=channel,
        rate=rate,
        unit=unit,
        experts=experts,
        seizure_pattern=seizure_pattern,
        skip_unusable=skip_unusable,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
    )
    report(json, result, f"Wrote {output / 'report.html'}, study.json and features.csv.")
