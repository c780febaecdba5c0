"""Recordings and data sets, from files or from memory."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.reading import DEFAULTS, DataOptions, LabelOptions, SignalOptions
from edge.model.format import Family
from edge.model.side import SIDE_NONE, side_names
from edge.native.runtime import Model, data_of
from edge.recordings import annotations
from edge.recordings.datasets.annotated import labels_of, warn_of_other_labels
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.datasets.given import as_dataset, open_datasets
from edge.recordings.rates import as_rate
from edge.recordings.recording import (
    ReadOptions,
    Seizure,
    unit_in_microvolts,
)
from edge.recordings.side import side_values
from edge.recordings.sources import Recording, RecordingLike, as_signal, given_seizures

PathLike: TypeAlias = str | os.PathLike[str]
DatasetLike: TypeAlias = "PathLike | Dataset | Mapping[str, RecordingLike]"


def label_options(reading: LabelOptions) -> tuple[str, str | None]:
    """The experts, and the pattern."""
    return reading.get("experts", DEFAULTS["experts"]), reading.get("seizure_pattern")


def datasets_of(given: Iterable[Any], reading: DataOptions) -> list[Dataset]:
    return open_datasets(given, *label_options(reading), reading.get("rate"))


def skips_unusable(reading: DataOptions) -> bool:
    return reading.get("skip_unusable", DEFAULTS["skip_unusable"])


def read_options(reading: SignalOptions, model: Model | None = None) -> ReadOptions:
    """With a model, the channel that it was trained on is the usual one."""
    channel, rate, unit = reading.get("channel"), reading.get("rate"), reading.get("unit")
    scale = None if unit is None else unit_in_microvolts(str(unit))
    if unit is not None and scale is None:
        scale = float(unit) if re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", str(unit)) else 0
        if not scale:
            raise EdgeError(
                f"--unit {unit} is not understood. Give uV, mV, V, or the microvolts in one count."
            )
    options = ReadOptions(None if channel is None else str(channel), as_rate(rate), scale)
    options = replace(options, without_side=reading.get("without_side", False))
    if model is None:
        return options
    usual = data_of(model).notes.get("channel")
    usual = usual if isinstance(usual, str) else None
    any_pair = data_of(model).family == Family.RELATIVE
    return replace(options, usual_channel=usual, any_pair=any_pair, sides=data_of(model).sides)


@public
def read_recording(
    recording: RecordingLike,
    *,
    seizures: Iterable[Seizure | tuple[float, float]] | tuple[float, float] | None = None,
    seizure_pattern: str | None = None,
    side: str | Sequence[str] = (),
    **reading: Unpack[SignalOptions],
) -> Recording:
    """One channel of a recording, in microvolts.

    Args:
        seizures: Each an onset and an end in seconds. They take the place of its own annotations.
        side: The names of signals to keep as side inputs, with a value for each frame.
    """
    with reporting():
        source, signal = as_signal(
            recording, replace(read_options(reading), sides=side_names(side))
        )
        microvolts = np.concatenate(list(signal.blocks()))
        if seizures is None:
            warn_of_other_labels(source.path)
            found = labels_of(source, annotations.seizure_pattern(seizure_pattern)).seizures
        else:
            found = given_seizures(seizures, len(microvolts) / signal.rate_hz)
        table = np.where((values := side_values(signal)) == SIDE_NONE, np.nan, values)
        sides = dict(zip(side_names(side), table.T, strict=True))
        return Recording(microvolts, signal.rate_hz, found, source.path.name, sides)


@public
def open_dataset(dataset: DatasetLike, **reading: Unpack[LabelOptions]) -> Dataset:
    """A data set, with its labels.

    Args:
        dataset: A folder, a table of labels, or a dict of each patient's recordings.
    """
    with reporting():
        return as_dataset(dataset, *label_options(reading))
