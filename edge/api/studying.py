"""What `edge study` does."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import label_options, read_options, skips_unusable
from edge.api.shared import workers
from edge.common.console import warn
from edge.common.errors import EdgeError, check_choice, import_extra
from edge.common.output import new_folder
from edge.common.reading import DataOptions
from edge.common.results import Result, optional, to_json
from edge.common.words import table
from edge.compiler.standalone import load_quantized
from edge.device.processor.toolchain import CPUS, Build
from edge.device.processor.tree_bench import bench_trees
from edge.model.settings import Settings, load_settings
from edge.recordings.datasets.given import as_dataset
from edge.report.study import SPLITS, study_report, write_feature_table
from edge.training.architectures import architecture_for
from edge.training.channel_ranking import shared_pairs
from edge.training.cohort import prepare
from edge.training.study.classifiers import KNOWN, USUAL
from edge.training.study.experiment import Findings, run_study
from edge.training.study.windows import collect_windows


@dataclass(frozen=True)
class Deployment:
    deployable: bool
    note: str
    flash_bytes: int | None = optional()
    instructions_per_inference: int | None = optional()


@dataclass(frozen=True)
class StudySummary(Findings, Result):
    task: str
    simulated: bool
    channels: list[str]
    window_s: float
    deployment: dict[str, Deployment]

    def __str__(self) -> str:
        rows = [
            (name, *(f"{s.auroc:.3f}" if s else "n/a" for s in by_split.values()))
            for name, by_split in self.scores.items()
        ]
        return table([("AUROC, split", *SPLITS.values()), *rows])


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",")))


def _classifiers(wanted: str | None) -> list[str]:
    names = _listed(wanted) if wanted else list(USUAL)
    for name in names:
        check_choice("classifier", name, KNOWN)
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


def _deployment(name: str, fitted: Any) -> Deployment:
    if name == "cnn":
        return Deployment(True, "edge train --classifier cnn, then edge bench for its cost")
    if fitted is None:
        return Deployment(False, "the core has no back end for it")
    note, build = f"edge train --classifier {name}", Build(CPUS["cortex-m4"], optimize="size")
    try:
        cost = bench_trees(load_quantized(fitted, "float32"), build, rows=10)
    except EdgeError as error:
        return Deployment(True, f"{note}; at this size: {error}")
    return Deployment(True, note, cost.flash_bytes, cost.instructions_per_inference)


def _usual_window_s(classifiers: list[str], settings: Settings) -> float:
    if "cnn" in classifiers:
        return architecture_for(settings.network).window_s
    return 2 if settings.training.task == "detect" else 10


def study(
    dataset: Path,
    *,
    output: Path,
    task: str | None,
    window: float | None,
    classifiers: str | None,
    config: Path | None,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    **reading: Unpack[DataOptions],
) -> StudySummary:
    names = _classifiers(classifiers)
    data = as_dataset(dataset, *label_options(reading))
    usual = {
        "training": {"task": data.clips or "detect"},
        "features": {"bands": "neonatal" if data.layout == "Helsinki" else None},
    }
    settings = load_settings(config, {"training": {"task": task, "seed": seed}}, defaults=usual)
    window_s, options = window or _usual_window_s(names, settings), read_options(reading)
    channel, options = options.channel, replace(options, channel=None)
    with (
        new_folder(output, force, ("report.html", "study.json", "features.csv")) as stage,
        workers(jobs, scheduler),
    ):
        channels = (
            _listed(channel) if channel and channel != "all" else shared_pairs([data], options)
        )
        cohort = prepare(
            [data],
            options,
            skips_unusable(reading),
            settings.training.task,
            settings.labels,
            channels,
        )
        windows = collect_windows(cohort, channels, window_s, settings, with_raw="cnn" in names)
        found = run_study(windows, names, settings, data.knows_people)
        summary = StudySummary(
            **vars(found.findings),
            task=settings.training.task,
            simulated=data.simulated,
            channels=channels,
            window_s=window_s,
            deployment={name: _deployment(name, found.fitted.get(name)) for name in names},
        )
        (stage / "study.json").write_text(to_json(summary) + "\n")
        (stage / "report.html").write_bytes(study_report(data.name, summary, found, windows))
        write_feature_table(stage / "features.csv", windows)
    return summary
