"""Recordings and data sets, from files or from memory."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import reporting
from edge.common.errors import EdgeError, check_choice
from edge.common.words import counted
from edge.native.runtime import Model, data_of
from edge.recordings import annotations
from edge.recordings.datasets import discover
from edge.recordings.datasets.annotated import labels_of, warn_of_other_labels
from edge.recordings.datasets.dataset import Dataset, Entry, with_one_spelling
from edge.recordings.files import open_recording, select_signal
from edge.recordings.formats.arrays import from_array
from edge.recordings.formats.mne_files import from_raw
from edge.recordings.recording import (
    Annotation,
    ReadOptions,
    Seizure,
    Signal,
    Source,
    settle_rate,
    unit_in_microvolts,
)

PathLike: TypeAlias = str | os.PathLike[str]
RecordingLike: TypeAlias = Any
"""A path, a Recording, an MNE Raw, or an array whose rate is given beside it."""
DatasetLike: TypeAlias = "PathLike | Dataset | Mapping[str, RecordingLike]"


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel, in memory. NaN is a lost sample."""

    microvolts: Floats
    rate_hz: float
    seizures: list[Seizure] = field(default_factory=list)
    name: str = "recording"

    @property
    def duration_s(self) -> float:
        return len(self.microvolts) / self.rate_hz

    def __repr__(self) -> str:
        sizes = f"{self.duration_s:g} s at {self.rate_hz:g} Hz"
        return f"<Recording {self.name}: {sizes}, {counted(len(self.seizures), 'seizure')}>"


def read_options(
    channel: str | int | None,
    rate: float | None,
    unit: str | float | None,
    model: Model | None = None,
) -> ReadOptions:
    """With a model, the channel that it was trained on is the usual one."""
    scale = None if unit is None else unit_in_microvolts(str(unit))
    if unit is not None and scale is None:
        scale = float(unit) if re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", str(unit)) else 0
        if not scale:
            raise EdgeError(
                f"--unit {unit} is not understood. Give uV, mV, V, or the microvolts in one count."
            )
    options = ReadOptions(None if channel is None else str(channel), rate, scale)
    if model is None:
        return options
    usual = data_of(model).notes.get("channel")
    usual = usual if isinstance(usual, str) else None
    return replace(options, usual_channel=usual, any_pair=not data_of(model).wide_rate_hz)


def _of_recording(recording: Recording) -> Source:
    values, path = np.asarray(recording.microvolts, float), Path(recording.name)
    rate_hz = settle_rate(path, recording.rate_hz, None)
    signal = Signal(rate_hz, len(values), lambda start, stop: values[start:stop].copy(), 1.0)
    notes = [Annotation(s.onset_s, s.end_s - s.onset_s, "seizure") for s in recording.seizures]
    return Source(
        path, ("EEG",), lambda: recording.duration_s, lambda _: signal, lambda: notes, chosen=True
    )


def as_source(recording: RecordingLike, rate: float | None) -> Source:
    if isinstance(recording, str | os.PathLike):
        return open_recording(Path(recording), rate)
    if isinstance(recording, Recording):
        return _of_recording(recording)
    if hasattr(recording, "get_data") and hasattr(recording, "first_time"):
        return from_raw(recording, Path("the Raw"))
    if isinstance(recording, tuple) and len(recording) == 2 and np.isscalar(recording[1]):
        recording, rate = recording
    if not isinstance(recording, np.ndarray | list) and not hasattr(recording, "__array__"):
        raise EdgeError(
            f"A {type(recording).__name__} is not a recording. Give a path, an edge.Recording, an"
            " MNE Raw, or an array with its rate."
        )
    if rate is None:
        raise EdgeError("An array does not state its sampling rate. Give it with rate=.")
    array, path = np.asarray(recording), Path("the array")
    return from_array(path, lambda: array, lambda: settle_rate(path, None, rate), [])


def as_signal(recording: RecordingLike, options: ReadOptions) -> tuple[Source, Signal]:
    source = as_source(recording, options.rate_hz)
    return source, select_signal(source, options)


def _given_seizures(seizures: Iterable[Any], duration_s: float) -> list[Seizure]:
    found = sorted(s if isinstance(s, Seizure) else Seizure(*map(float, s)) for s in seizures)
    for seizure in found:
        if not (
            0 <= seizure.onset_s < min(seizure.end_s, duration_s) and math.isfinite(seizure.end_s)
        ):
            raise EdgeError(
                f"The seizure from {seizure.onset_s:g} to {seizure.end_s:g} s is not a stretch of"
                f" this recording of {duration_s:g} s. Give its onset and end in seconds."
            )
    return found


def read_recording(
    recording: RecordingLike,
    *,
    channel: str | int | None = None,
    rate: float | None = None,
    unit: str | float | None = None,
    seizures: Iterable[Seizure | tuple[float, float]] | None = None,
    seizure_pattern: str | None = None,
) -> Recording:
    """One channel of a file, an MNE Raw or an array, in microvolts.

    `seizures`, each an onset and an end in seconds, take the place of its own annotations.
    """
    with reporting():
        source, signal = as_signal(recording, read_options(channel, rate, unit))
        microvolts = np.concatenate(list(signal.blocks()))
        if seizures is None:
            warn_of_other_labels(source.path)
            found = labels_of(source, annotations.seizure_pattern(seizure_pattern)).seizures
        else:
            found = _given_seizures(seizures, len(microvolts) / signal.rate_hz)
        return Recording(microvolts, signal.rate_hz, found, source.path.name)


def _in_memory(patients: Mapping[str, Any], pattern: str | None) -> Dataset:
    dataset = Dataset(Path("recordings"), "in memory")
    for patient, given in patients.items():
        for number, recording in enumerate(given if isinstance(given, list) else [given], 1):
            source = as_source(recording, None)
            seizures = dataset.note_texts(labels_of(source, annotations.seizure_pattern(pattern)))
            if isinstance(recording, str | os.PathLike):
                dataset.add(Entry(source.path, str(patient), seizures))
            else:
                name = Path(f"recording {number} of {patient}")
                held = replace(source, path=name)
                dataset.add(
                    Entry(name, str(patient), seizures, source.duration_s(), in_memory=held)
                )
    if not dataset.entries:
        raise EdgeError("The data set has no recording. Give a list of them for each patient.")
    return with_one_spelling([dataset])[0]


def open_dataset(
    dataset: DatasetLike, *, experts: str = "majority", seizure_pattern: str | None = None
) -> Dataset:
    """A folder or a table of labels; or, from memory, each patient's name with their recordings."""
    check_choice("experts", experts, ("majority", "all", "A", "B", "C"))
    with reporting():
        if isinstance(dataset, Dataset):
            return dataset
        if isinstance(dataset, Mapping):
            return _in_memory(dataset, seizure_pattern)
        if isinstance(dataset, str | os.PathLike):
            return discover.open_dataset(Path(dataset), experts, seizure_pattern)
    raise EdgeError(
        f"A {type(dataset).__name__} is not a data set. Give a path, or a dict of each patient's"
        " recordings."
    )


def open_datasets(
    given: Iterable[Any], experts: str, pattern: str | None, rate: float | None = None
) -> list[Dataset]:
    """A single recording stands for a data set of one patient."""
    datasets = []
    for item in given:
        if isinstance(item, list):
            datasets += open_datasets(item, experts, pattern, rate)
        elif isinstance(item, Dataset | Mapping) or (
            isinstance(item, str | os.PathLike) and Path(item).is_dir()
        ):
            datasets.append(open_dataset(item, experts=experts, seizure_pattern=pattern))
        elif not isinstance(item, str | os.PathLike):
            alone = (item, rate) if isinstance(item, np.ndarray) and rate else item
            datasets.append(_in_memory({"the wearer": [alone]}, pattern))
        elif labelled := discover.find_labels(Path(item), experts, pattern):
            datasets.append(labelled)
        else:
            datasets.append(discover.single_recording(Path(item), rate, pattern))
    if not datasets:
        raise EdgeError("There is nothing to work from. Give a data set.")
    return datasets
