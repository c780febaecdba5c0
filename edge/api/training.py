"""edge.train"""

import html
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import DatasetLike, PathLike, datasets_of, skips_unusable
from edge.api.shared import build_for, workers
from edge.api.training_inputs import training_options, training_settings
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.common.output import file_name, new_folder
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.common.results import attached, to_json
from edge.common.words import lines
from edge.device.processor.bench import bench_model
from edge.device.processor.toolchain import Build
from edge.device.worst_case.limits import Limits
from edge.model.frames import GATE_OPEN
from edge.native.runtime import Model
from edge.report.training import training_report
from edge.scoring.outcome import flagged_share
from edge.training.channel_ranking import shared_pairs
from edge.training.cohort import prepare
from edge.training.experiment import Experiment, run_experiment
from edge.training.metrics import Cost, FeatureCount, Metrics, measure

_FEWEST_TO_TELL = 5
RUN_FILES = (
    "model.edge",
    "metrics.json",
    "report.html",
    "patients/*/model.edge",
    *(f"classifier.{kind}" for kind in ("cbm", "txt", "json", "treelite", "npz")),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Run(Metrics):
    """A trained model, with all that metrics.json holds. A notebook shows its report."""

    model: Model = attached()
    _files: dict[str, bytes] = attached()

    def save(self, folder: PathLike, force: bool = False) -> None:
        """Writes model.edge, metrics.json, report.html and the float classifier."""
        with new_folder(Path(folder), force, RUN_FILES) as stage:
            write_run(stage, self)

    def __repr__(self) -> str:
        return f"<Run: {self.test.verdict(self.simulated)}>"

    def __str__(self) -> str:
        channel = rounding = None
        if self.channel_ranking:
            channel = f"The best channel on validation data is {self.channel}."
        if self.error_bound:
            rounding = (
                f"Its trees, {self.trees} of them, agree with {self.checked_against}'s own: their"
                f" 16-bit leaves move the score by at most {self.error_bound:.2g}."
            )
        verdict = self.test.verdict(self.simulated)
        if self.test.seizure_count < _FEWEST_TO_TELL:
            verdict += " So few seizures say little about how many others it will find."
        return lines(
            channel,
            verdict,
            *self.over_budget,
            *self.baselines_in_words,
            self.test.by_data_set(),
            self.split_note,
            str(self.cost),
            rounding,
        )

    def _repr_html_(self) -> str:
        page = html.escape(self._files["report.html"].decode())
        style = "width: 100%; height: 48rem; border: 0"
        return f'<iframe sandbox srcdoc="{page}" style="{style}"></iframe>'


def write_run(folder: Path, run: Run) -> None:
    for name, data in run._files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def _feature_costs(experiment: Experiment, build: Build) -> list[FeatureCount]:
    found = []
    for fewer in experiment.main.fit.by_feature_count:
        cost = bench_model(fewer.model, build)
        found.append(
            FeatureCount(
                fewer.features,
                fewer.auroc,
                cost.target,
                cost.flash_bytes or 0,
                cost.cycles_per_inference,
            )
        )
    return found


def _cost(experiment: Experiment, build: Build) -> Cost:
    """A model that is too large for the processor is still worth its scores."""
    open_share = flagged_share(experiment.test, GATE_OPEN)
    try:
        found = vars(bench_model(experiment.main.fit.model, build, open_share=open_share))
    except EdgeError as error:
        warn(f"the model's cost is not known. {error}")
        return Cost(build.cpu.name, build.optimize)
    return Cost(**{field.name: found[field.name] for field in fields(Cost)})


def _run_of(experiment: Experiment, build: Build, caveats: list[str]) -> Run:
    metrics = measure(experiment, _cost(experiment, build), _feature_costs(experiment, build))
    fit, metrics = experiment.main.fit, replace(metrics, caveats=list(caveats))
    files = {
        "model.edge": bytes(fit.model),
        "metrics.json": f"{to_json(metrics)}\n".encode(),
        "report.html": training_report(experiment, metrics),
    }
    if fit.learnt.float_name:
        files[fit.learnt.float_name] = fit.learnt.float_bytes
    if fit.settings.training.per_patient:  # of a patient's several folds, the last is kept
        for tested in experiment.tested:
            name = f"patients/{file_name(tested.split.name)}/model.edge"
            files[name] = bytes(tested.trained.fit.model)
    return Run(**vars(metrics), model=fit.model, _files=files)


@public
def train(
    *datasets: "DatasetLike | list[DatasetLike]",
    output: PathLike | None = None,
    task: str | None = None,
    classifier: Any = None,
    split: str | None = None,
    folds: int | None = None,
    per_patient: bool = False,
    features: str | None = None,
    keep: int | None = None,
    side: str | Sequence[str] = (),
    max_false_alarms_per_day: float | None = None,
    max_suspects_per_day: float | None = None,
    max_time_in_warning: float | None = None,
    mains: int | None = None,
    model_rate: int | None = None,
    preset: str | Sequence[str] = (),
    config: PathLike | dict[str, Any] | None = None,
    seed: int | None = None,
    target: str = "cortex-m4",
    optimize: str = "speed",
    max_flash: int | None = None,
    max_ram: int | None = None,
    max_cycles: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Run:
    """Trains a model and tests it. What is None is taken from `config`, a preset, or the default.

    Args:
        output: A folder for model.edge, metrics.json and report.html. Else nothing is written.
        task: "predict" warns before a seizure, and "detect" during one.
        classifier: "catboost", "lightgbm", "xgboost", "random-forest" or "cnn"; or "rule" or
            "gate", which learn nothing. Or your own unfitted tree classifier of CatBoost, LightGBM,
            XGBoost or scikit-learn, of which each fold fits a copy.
        split: "time", "paper" or "patient"; for each patient's own model, "forward" or "seizure".
        folds: Test in so many folds by person, and train the model on everyone.
        per_patient: Also train a model for each patient, and test those.
        features: "relative", "all", "basic" or "paper".
        keep: Keep only so many of the best features.
        max_false_alarms_per_day: The budget that the threshold is set to.
        max_suspects_per_day: The same for a detector's lower level; five times that by default.
        max_time_in_warning: A ceiling on the share of the time in warning, such as 0.2.
        mains: For features that need a notch: 60, 50, or 0 for none.
        model_rate: The device's sampling rate in Hz; 256 by default.
        preset: Published settings: "paper", "cnn-paper", "cnn-paper-labels", or several.
        config: A TOML file of settings, or a dict of its tables.
        target: The processor on which the budgets are measured.
        channel: A label, a pair to subtract, a signal's number, or "auto" to rank the pairs.
    """
    flags: dict[str, Any] = {
        "training": {
            "task": task,
            "split": split,
            "folds": folds,
            "per_patient": per_patient or None,
            "seed": seed,
        },
        "features": {"set": features, "keep": keep},
        "alarm": {
            "max_time_in_warning": max_time_in_warning,
            "max_false_alarms_per_day": max_false_alarms_per_day,
            "max_suspects_per_day": max_suspects_per_day,
        },
        "signal": {"mains_hz": mains, "rate_hz": model_rate},
    }
    with reporting(progress) as caveats, ExitStack() as stack:
        settings = training_settings(config, preset, flags, classifier)
        build = build_for(target, "clang", optimize)
        limits = Limits(build, max_flash, max_ram, max_cycles)
        stage = output and stack.enter_context(new_folder(Path(output), force, RUN_FILES))
        stack.enter_context(workers(jobs, scheduler))
        data = datasets_of(datasets, reading)
        ranks_pairs = reading.get("channel") == "auto"
        options = training_options(reading, side, settings)
        options = replace(options, channel=None) if ranks_pairs else options
        pairs = shared_pairs(data, options) if ranks_pairs else []
        cohort = prepare(
            data, options, skips_unusable(reading), settings.training.task, settings.labels, pairs
        )
        budget = None if limits == Limits(build) else limits
        run = _run_of(run_experiment(cohort, settings, budget, pairs), build, caveats)
        if isinstance(stage, Path):
            write_run(stage, run)
    return run
