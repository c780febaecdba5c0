"""What training starts from: its settings, and edge.training_rows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from edge.api.recordings import DatasetLike, PathLike, datasets_of, read_options, skips_unusable
from edge.api.shared import workers
from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import DataOptions
from edge.model.row import columns
from edge.model.settings import TREE_CLASSIFIERS, Settings, load_settings
from edge.model.side import side_names
from edge.recordings.recording import ReadOptions
from edge.scoring.timeline import EVERYTHING
from edge.training.classifiers.estimators import chosen_parameters, name_of_estimator
from edge.training.classifiers.learning import tree_examples
from edge.training.cohort import prepare
from edge.training.experiment import settled
from edge.training.fit import with_tuned_gate


def training_settings(
    config: PathLike | dict[str, Any] | None,
    preset: str | Sequence[str],
    flags: dict[str, Any],
    classifier: Any = None,
) -> Settings:
    estimator = None if isinstance(classifier, str) else classifier
    name = classifier if estimator is None else name_of_estimator(estimator)
    settings = load_settings(
        config if config is None or isinstance(config, dict) else Path(config),
        flags | {"training": flags["training"] | {"classifier": name}},
        (preset,) if isinstance(preset, str) else tuple(preset),
        estimator=estimator,
    )
    if settings.training.classifier in TREE_CLASSIFIERS:
        chosen_parameters(settings)  # so that a wrong name is refused before the data is read
    return settings


def training_options(
    reading: DataOptions, side: str | Sequence[str], settings: Settings
) -> ReadOptions:
    options = replace(read_options(reading), sides=side_names(side))
    if options.sides and not settings.two_levels:
        raise EdgeError(
            "Side inputs are for a detector with trees on the relative features. Give --task"
            " detect and the usual classifier, or leave out --side."
        )
    return options


@public
def training_rows(
    *datasets: "DatasetLike | list[DatasetLike]",
    task: str | None = None,
    features: str | None = None,
    side: str | Sequence[str] = (),
    mains: int | None = None,
    model_rate: int | None = None,
    preset: str | Sequence[str] = (),
    config: PathLike | dict[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = True,
    **reading: Unpack[DataOptions],
) -> Any:
    """What `train` would fit trees to, if it learnt from all of the data. It is a DataFrame of the
    features, and then `label`, `weight`, `person` and `made_up`.

    A made-up row comes from its person's EEG, so **it must stay with that person**: split by
    `person`, never by row. Score only the rows that are not made up.

    Args:
        task: "predict" or "detect".
        features: "relative", "all", "basic" or "paper".
        mains: For features that need a notch: 60, 50, or 0 for none.
        model_rate: The device's sampling rate in Hz; 256 by default.
        preset: Published settings, such as "paper".
        config: A TOML file of settings, or a dict of its tables.
    """
    flags = {
        "training": {"task": task, "seed": seed},
        "features": {"set": features},
        "signal": {"mains_hz": mains, "rate_hz": model_rate},
    }
    with reporting(progress), workers(jobs):
        settings = training_settings(config, preset, flags)
        if settings.training.classifier not in TREE_CLASSIFIERS:
            raise EdgeError(
                f"These rows are for trees, and not for {settings.training.classifier}. Leave out"
                " training.classifier."
            )
        options, data = training_options(reading, side, settings), datasets_of(datasets, reading)
        skips = skips_unusable(reading)
        cohort = prepare(data, options, skips, settings.training.task, settings.labels)
        whole = [(timeline, EVERYTHING) for timeline in cohort.timelines]
        settings, _ = with_tuned_gate(settled(cohort, settings), whole, cohort.runner)
        model, examples, offered = tree_examples(settings, whole, cohort.runner)
    names = [column.name for column in columns(model)]
    return pd.DataFrame(examples.rows[:, offered], columns=[names[n] for n in offered]).assign(
        label=examples.labels.astype(int),
        weight=examples.weights,
        person=examples.people,
        made_up=examples.made_up,
    )
