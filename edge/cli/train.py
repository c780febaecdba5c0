from typing import Annotated, Literal, Unpack

from typer import Option

from edge.cli import options as o
from edge.cli.reading import reads
from edge.cli.shared import report
from edge.common.reading import DataOptions


@reads("A label, a pair to subtract, a signal's number, or auto to rank the pairs.")
def command(
    datasets: o.DatasetPaths,
    output: o.OutputFolder,
    task: Annotated[
        Literal["predict", "detect"] | None,
        Option(help="Warn before a seizure (the default), or during one."),
    ] = None,
    classifier: Annotated[
        Literal["catboost", "lightgbm", "xgboost", "random-forest", "cnn", "rule", "gate"] | None,
        Option(
            metavar="NAME",
            help=(
                "catboost (the default), lightgbm, xgboost, random-forest or cnn; or rule or gate,"
                " which learn nothing. A library's own parameters go in --config."
            ),
        ),
    ] = None,
    split: Annotated[
        Literal["time", "paper", "patient", "forward", "seizure"] | None,
        Option(
            metavar="HOW",
            help=(
                "time cuts each patient in time, and paper as the paper did. patient leaves each"
                " person out. For personal models, forward trains on the past and tests on the next"
                " hour, and seizure leaves each seizure out."
            ),
        ),
    ] = None,
    folds: Annotated[
        int | None,
        Option(metavar="K", help="Test in K folds by person, and train the model on everyone."),
    ] = None,
    per_patient: Annotated[
        bool, Option("--per-patient", help="Also train a model for each patient, and test those.")
    ] = False,
    features: Annotated[
        Literal["relative", "all", "basic", "paper"] | None,
        Option(
            help=(
                "relative (the default for a detector) is against the wearer's baseline. all (the"
                " default for a"
                " predictor) adds window features to basic; paper is the curve's window alone."
            )
        ),
    ] = None,
    keep: Annotated[
        int | None,
        Option(metavar="N", help="Keep the best N features, and plot accuracy against cost."),
    ] = None,
    max_false_alarms_per_day: Annotated[
        float | None, Option(metavar="N", help="Set the threshold to this budget.")
    ] = None,
    max_suspects_per_day: Annotated[
        float | None,
        Option(
            metavar="N", help="The same for a detector's lower level; five times that by default."
        ),
    ] = None,
    max_time_in_warning: Annotated[
        float | None, Option(metavar="SHARE", help="A ceiling for calibration, such as 0.2.")
    ] = None,
    mains: Annotated[
        int | None,
        Option(metavar="HZ", help="For features that need a notch: 60 (the default), 50 or 0."),
    ] = None,
    model_rate: Annotated[
        int | None,
        Option(
            metavar="HZ", help="The device's sampling rate: 256 by default. See also edge adapt."
        ),
    ] = None,
    preset: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Published settings: paper, cnn-paper, cnn-paper-labels. May be repeated.",
        ),
    ] = None,
    config: o.Config = None,
    side: o.Side = None,
    seed: o.Seed = None,
    target: Annotated[
        Literal["cortex-m0plus", "cortex-m4", "cortex-m33", "cortex-m7", "rv32imc"],
        Option(
            metavar="T",
            help=f"Where the budgets are measured: {o.PROCESSORS}.",
            rich_help_panel="Budgets",
        ),
    ] = "cortex-m4",
    optimize: o.Optimize = "speed",
    max_flash: o.MaxFlash = None,
    max_ram: o.MaxRam = None,
    max_cycles: o.MaxCycles = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
    **reading: Unpack[DataOptions],
) -> None:
    """Train a model, test it, and write model.edge, metrics.json and report.html."""
    from edge.api.training import train

    result = train(
        *datasets,
        output=output,
        task=task,
        classifier=classifier,
        split=split,
        folds=folds,
        per_patient=per_patient,
        features=features,
        keep=keep,
        max_false_alarms_per_day=max_false_alarms_per_day,
        max_suspects_per_day=max_suspects_per_day,
        max_time_in_warning=max_time_in_warning,
        mains=mains,
        model_rate=model_rate,
        preset=preset or (),
        config=config,
        side=side or (),
        seed=seed,
        target=target,
        optimize=optimize,
        max_flash=max_flash,
        max_ram=max_ram,
        max_cycles=max_cycles,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        **reading,
    )
    model, page = output / "model.edge", output / "report.html"
    report(json, result, f"Wrote {model} and {page}.")
