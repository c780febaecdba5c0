"""Whatever a user gives as a data set: a path, a recording, or recordings in memory."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.errors import EdgeError, check_choice
from edge.recordings import annotations
from edge.recordings.datasets import discover
from edge.recordings.datasets.annotated import add_recording, labels_of
from edge.recordings.datasets.dataset import Dataset, Entry, with_one_spelling
from edge.recordings.datasets.overlaps import with_clips_joined
from edge.recordings.rates import as_rate
from edge.recordings.sources import as_source


def _in_memory(patients: Mapping[str, Any], pattern: str | None) -> Dataset:
    dataset = Dataset(Path("recordings"), "in memory")
    compiled = annotations.seizure_pattern(pattern)
    for patient, given in patients.items():
        for number, recording in enumerate(given if isinstance(given, list) else [given], 1):
            source = as_source(recording, None)
            if isinstance(recording, str | os.PathLike):
                add_recording(dataset, source, str(patient), compiled)
                continue
            name = Path(f"recording {number} of {patient}")
            held = replace(source, path=name)
            seizures = dataset.note_texts(labels_of(held, compiled))
            dataset.add(Entry(name, str(patient), seizures, held.duration_s(), in_memory=held))
    if not dataset.entries:
        raise EdgeError("The data set has no recording. Give a list of them for each patient.")
    return with_one_spelling([dataset])[0]


def as_dataset(given: object, experts: str, pattern: str | None) -> Dataset:
    check_choice("experts", experts, ("majority", "all", "A", "B", "C"))
    if isinstance(given, Dataset):
        return given
    if isinstance(given, Mapping):
        return _in_memory(given, pattern)
    if isinstance(given, str | os.PathLike):
        return discover.open_dataset(Path(given), experts, pattern)
    raise EdgeError(
        f"A {type(given).__name__} is not a data set. Give a path, or a dict of each patient's"
        " recordings."
    )


def open_datasets(
    given: Iterable[Any], experts: str, pattern: str | None, rate: float | None = None
) -> list[Dataset]:
    """A single recording stands for a data set of one patient."""
    datasets, rate = [], as_rate(rate)
    for item in given:
        if isinstance(item, list):
            datasets += open_datasets(item, experts, pattern, rate)
        elif isinstance(item, Dataset | Mapping) or (
            isinstance(item, str | os.PathLike) and Path(item).is_dir()
        ):
            datasets.append(as_dataset(item, experts, pattern))
        elif not isinstance(item, str | os.PathLike):
            alone = (item, rate) if isinstance(item, np.ndarray) and rate else item
            datasets.append(_in_memory({"the wearer": [alone]}, pattern))
        elif str(item).startswith("builtin:") or Path(item).suffix == ".edge":
            raise EdgeError(
                f"{item} is a model, where data should be. Give one model, and then the data. To"
                " compare two, use `edge evaluate MODEL DATA --against OTHER`."
            )
        elif labelled := discover.find_labels(Path(item), experts, pattern):
            datasets.append(labelled)
        else:
            datasets.append(discover.single_recording(Path(item), rate, pattern))
    if not datasets:
        raise EdgeError("There is nothing to work from. Give a data set.")
    return with_clips_joined(datasets)
