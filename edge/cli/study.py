from typing import Annotated, Any, Literal

from typer import Option

from edge.cli import options as o
from edge.cli.shared import read_options, report, table, workers
from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra, suggest
from edge.common.output import new_folder, to_json


def _classifiers(wanted: str | None) -> list[str]:
    from edge.training.study.classifiers import KNOWN, USUAL

    names = (
        list(dict.fromkeys(name.strip() for name in wanted.split(","))) if wanted else list(USUAL)
    )
    for name in set(names) - set(KNOWN):
        raise EdgeError(f"There is no classifier {name}. {suggest(name, KNOWN)}")
    for name, module in (("lightgbm", "lightgbm"), ("cnn", "torch")):
        try:
            if name in names:
                import_extra(module, name, name)
        except EdgeError as error:
            if wanted:
                raise
            warn(f"{name} is left out. {error}")
            names.remove(name)
    return names


def _deployment(name: str, fitted: Any) -> dict[str, Any]:
    from edge.compiler.standalone import load_quantized
    from edge.device.bench import Build
    from edge.device.toolchain import CPUS
    from edge.device.tree_bench import bench_trees

    if fitted is None:
        note = (
            "edge train --classifier cnn, then edge bench for its cost"
            if name == "cnn"
            else "the core has no back end for it"
        )
        return {"deployable": name == "cnn", "note": note}
    found = {"deployable": True, "note": f"edge train --classifier {name}"}
    try:
        cost = bench_trees(
            load_quantized(fitted, "float32"), Build(CPUS["cortex-m4"], optimize="size"), rows=10
        )
    except EdgeError as error:
        return found | {"note": f"{found['note']}; at this size: {error}"}
    return found | {key: cost[key] for key in ("flash_bytes", "instructions_per_inference")}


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
    skip_unusable: o.SkipUnusable = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Compare features and classifiers in floating point, under leaky and honest splits."""
    from edge.model.settings import load_settings
    from edge.recordings.datasets.discover import open_dataset
    from edge.report.study import SPLITS, study_report, write_feature_table
    from edge.training.architectures import architecture_for
    from edge.training.study.experiment import run_study
    from edge.training.study.windows import collect_windows, prepare_channels

    names, data = _classifiers(classifiers), open_dataset(dataset, experts)
    usual = {
        "training": {"task": data.clips or "detect"},
        "features": {"bands": "neonatal" if data.layout == "Helsinki" else None},
    }
    settings = load_settings(config, {"training": {"task": task, "seed": seed}}, defaults=usual)
    window = window or (
        architecture_for(settings.network).window_s
        if "cnn" in names
        else 2
        if settings.training.task == "detect"
        else 10
    )
    with (
        new_folder(output, force, ("report.html", "study.json", "features.csv")) as stage,
        workers(jobs, scheduler),
    ):
        wanted = (
            None if channel in (None, "all") else [name.strip() for name in str(channel).split(",")]
        )
        cohort, channels = prepare_channels(
            data, wanted, read_options(None, rate, unit), skip_unusable, settings
        )
        windows = collect_windows(cohort, channels, window, settings, with_raw="cnn" in names)
        study = run_study(
            windows, names, settings, knows_patients=not data.clips or data.layout == "Kaggle"
        )
        summary = {
            "task": settings.training.task,
            "simulated": data.simulated,
            "channels": channels,
            "window_s": window,
            **study.summary,
        }
        summary["deployment"] = {name: _deployment(name, study.fitted.get(name)) for name in names}
        (stage / "study.json").write_text(to_json(summary) + "\n")
        (stage / "report.html").write_bytes(
            study_report(dataset.absolute().name, summary, study, windows)
        )
        write_feature_table(stage / "features.csv", windows)
    rows = [
        (name, *(f"{s['auroc']:.3f}" if s else "n/a" for s in scores.values()))
        for name, scores in summary["scores"].items()
    ]
    report(
        json,
        summary,
        table([("AUROC, split", *SPLITS.values()), *rows]),
        f"Wrote {output / 'report.html'}, study.json and features.csv.",
    )
