from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from edge.cli import options as o
from edge.cli.shared import read_options, report, workers
from edge.common.errors import EdgeError, suggest
from edge.common.output import file_name, new_folder, to_json

if TYPE_CHECKING:
    from edge.device.bench import Build
    from edge.training.experiment import Experiment

RUN_FILES = (
    "model.edge",
    "metrics.json",
    "report.html",
    "patients/*/model.edge",
    *(f"classifier.{kind}" for kind in ("cbm", "txt", "treelite", "npz")),
)


def write_run(folder: Path, experiment: "Experiment") -> None:
    from edge.report.training import training_report

    main = experiment.main
    (folder / "model.edge").write_bytes(bytes(main.model))
    if main.learnt.float_name:
        (folder / main.learnt.float_name).write_bytes(main.learnt.float_bytes)
    for tested in experiment.tested if main.settings.training.per_patient else ():
        (own := folder / "patients" / file_name(tested.name)).mkdir(parents=True)
        (own / "model.edge").write_bytes(bytes(tested.fit.model))
    (folder / "metrics.json").write_text(to_json(experiment.metrics) + "\n")
    (folder / "report.html").write_bytes(training_report(experiment))


def _feature_costs(experiment: "Experiment", build: "Build") -> list[dict[str, Any]]:
    from edge.device.bench import bench_model

    return [
        {
            "features": count,
            "auroc": auroc,
            **{key: cost[key] for key in ("target", "flash_bytes", "cycles_per_inference")},
        }
        for count, model, auroc in experiment.main.by_feature_count
        for cost in [bench_model(model, build)]
    ]


def command(
    dataset: o.DatasetPath,
    output: o.OutputFolder,
    task: Annotated[
        Literal["predict", "detect"] | None,
        Option(help="Warn before a seizure (the default), or during one."),
    ] = None,
    classifier: Annotated[
        Literal["catboost", "lightgbm", "random-forest", "cnn", "rule", "gate"] | None,
        Option(
            metavar="NAME",
            help=(
                "catboost (the default), lightgbm, random-forest or cnn; or rule or gate, which"
                " learn nothing."
            ),
        ),
    ] = None,
    split: Annotated[
        Literal["time", "paper", "patient"] | None,
        Option(
            help=(
                "Cut each patient in time (the default), as the paper did, or leave each patient"
                " out."
            )
        ),
    ] = None,
    per_patient: Annotated[
        bool, Option("--per-patient", help="Also train a model for each patient, and test those.")
    ] = False,
    features: Annotated[
        Literal["all", "basic", "paper"] | None,
        Option(
            help="all by default; basic has no window features; paper is the curve's window alone."
        ),
    ] = None,
    keep: Annotated[
        int | None,
        Option(metavar="N", help="Keep the best N features, and plot accuracy against cost."),
    ] = None,
    max_time_in_warning: Annotated[
        float | None, Option(metavar="SHARE", help="A ceiling for calibration, such as 0.2.")
    ] = None,
    mains: Annotated[
        int | None, Option(metavar="HZ", help="The notch: 60 (the default), 50, or 0 for none.")
    ] = None,
    model_rate: Annotated[
        int | None,
        Option(
            metavar="HZ", help="The device's sampling rate: 256 by default, 250 for an ADS1299."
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
    seed: o.Seed = None,
    channel: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A label, a pair to subtract, a signal's number, or auto to rank the pairs.",
            rich_help_panel="Reading recordings",
        ),
    ] = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    experts: o.Experts = "majority",
    skip_unusable: o.SkipUnusable = False,
    target: Annotated[
        Literal["cortex-m0plus", "cortex-m4", "rv32imc"],
        Option(
            metavar="T",
            help="Where the budgets are measured: cortex-m0plus, cortex-m4 or rv32imc.",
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
) -> None:
    """Train a model, test it, and write model.edge, metrics.json and report.html."""
    from edge.device.bench import Build
    from edge.device.limits import Limits
    from edge.device.toolchain import CPUS
    from edge.model.settings import PRESETS, load_settings
    from edge.recordings.datasets.discover import open_dataset
    from edge.report.verdict import verdict
    from edge.training.channel_ranking import rank_channels
    from edge.training.cohort import prepare
    from edge.training.experiment import train

    for name in set(preset or ()) - set(PRESETS):
        raise EdgeError(f"There is no preset {name}. {suggest(name, PRESETS)}")
    flags = {
        "training": {
            "task": task,
            "classifier": classifier,
            "split": split,
            "per_patient": per_patient or None,
            "seed": seed,
        },
        "features": {"set": features, "keep": keep},
        "alarm": {"max_time_in_warning": max_time_in_warning},
        "signal": {"mains_hz": mains, "rate_hz": model_rate},
    }
    settings, build = (
        load_settings(config, flags, tuple(preset or ())),
        Build(CPUS[target], optimize=optimize),
    )
    budget = Limits(build, max_flash, max_ram, max_cycles)
    with new_folder(output, force, RUN_FILES) as stage, workers(jobs, scheduler):
        data, ranking = open_dataset(dataset, experts), []
        if channel == "auto":
            ranking = rank_channels(data, read_options(None, rate, unit), skip_unusable, settings)
            channel = ranking[0]["channel"]
        cohort = prepare(
            data,
            read_options(channel, rate, unit),
            skip_unusable,
            settings.training.task,
            settings.labels,
        )
        experiment = train(cohort, settings, None if budget == Limits(build) else budget)
        metrics = experiment.metrics
        for key, found in (
            ("channel_ranking", ranking),
            ("feature_counts", _feature_costs(experiment, build)),
        ):
            metrics |= {key: found} if found else {}
        write_run(stage, experiment)
    bound = metrics["error_bound"]
    report(
        json,
        metrics,
        f"The best channel on validation data is {channel}." if ranking else "",
        verdict(metrics["task"], metrics["test"], metrics["simulated"]),
        f"Rounding the leaves to 16 bits moves the score by at most {bound:.2g}." if bound else "",
        f"Wrote {output / 'model.edge'} ({metrics['model_bytes']:,} bytes) and"
        f" {output / 'report.html'}.",
    )
