"""Whatever a user gives as a recording: a path, a Recording, an MNE Raw or an array."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edge.common.arrays import Floats, unmasked
from edge.common.errors import EdgeError
from edge.common.words import counted
from edge.recordings.files import open_recording, select_signal
from edge.recordings.formats.arrays import from_array
from edge.recordings.formats.mne_files import from_raw
from edge.recordings.rates import as_rate, at_given_rate, settle_rate
from edge.recordings.recording import Annotation, ReadOptions, Seizure, Signal, Source

RecordingLike: TypeAlias = Any
"""A path, a Recording, an MNE Raw, or an array whose rate is given beside it."""


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel, in memory. NaN is a lost sample."""

    microvolts: Floats
    rate_hz: float
    seizures: list[Seizure] = field(default_factory=list)
    name: str = "recording"
    side: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Side inputs by name. Each has any number of values, spread evenly over the recording."""

    @property
    def duration_s(self) -> float:
        return len(self.microvolts) / self.rate_hz

    def __repr__(self) -> str:
        sizes = f"{self.duration_s:g} s at {self.rate_hz:g} Hz"
        return f"<Recording {self.name}: {sizes}, {counted(len(self.seizures), 'seizure')}>"


def _side_of(recording: Recording, name: str) -> Signal:
    values = unmasked(recording.side[name])
    is_a_row = values.ndim == 1 and values.dtype.kind in "biuf" and len(values)
    if not (is_a_row and recording.duration_s):
        raise EdgeError(f"In {recording.name}, the side input {name} must be one row of numbers.")
    return Signal.of(values, len(values) / recording.duration_s)


def _of_recording(recording: Recording) -> Source:
    values, path = np.asarray(unmasked(recording.microvolts), float), Path(recording.name)
    signals = [Signal.of(values, settle_rate(path, as_rate(recording.rate_hz), None))]
    signals += [_side_of(recording, name) for name in recording.side]
    seizures = given_seizures(recording.seizures, math.inf)
    notes = [Annotation(s.onset_s, s.end_s - s.onset_s, "seizure") for s in seizures]
    labels = ("EEG", *recording.side)
    return Source(
        path, labels, lambda: recording.duration_s, signals.__getitem__, lambda: notes, chosen=True
    )


def as_source(recording: RecordingLike, rate: float | None, channel: str | None = None) -> Source:
    rate = as_rate(rate)
    if isinstance(recording, str | os.PathLike):
        return open_recording(Path(recording), rate, channel)
    if isinstance(recording, Recording):
        return _of_recording(recording)
    if hasattr(recording, "get_data") and hasattr(recording, "first_time"):
        return at_given_rate(from_raw(recording, Path("the Raw")), rate, channel)
    if isinstance(recording, tuple) and len(recording) == 2 and np.isscalar(recording[1]):
        recording, rate = recording[0], rate or as_rate(recording[1])
    if not isinstance(recording, np.ndarray | list) and not hasattr(recording, "__array__"):
        raise EdgeError(
            f"A {type(recording).__name__} is not a recording. Give a path, an edge.Recording, an"
            " MNE Raw, or an array with its rate."
        )
    if rate is None:
        raise EdgeError("An array does not state its sampling rate. Give it with rate=.")
    array, path = unmasked(recording), Path("the array")
    return from_array(path, lambda: array, lambda: settle_rate(path, None, rate), [])


def as_signal(recording: RecordingLike, options: ReadOptions) -> tuple[Source, Signal]:
    source = as_source(recording, options.rate_hz, options.wanted)
    return source, select_signal(source, options)


def given_seizures(seizures: Iterable[Any] | Seizure, duration_s: float) -> list[Seizure]:
    """Pairs of an onset and an end; or one such pair."""
    try:
        given = [seizures] if isinstance(seizures, Seizure) else list(seizures)
        if given and all(isinstance(item, Real) for item in given):
            given = [given]
        found = sorted(s if isinstance(s, Seizure) else Seizure(*map(float, s)) for s in given)
    except (TypeError, ValueError):
        raise EdgeError(
            "seizures= takes each one's onset and end in seconds, such as [(10, 20), (95, 130)]."
        ) from None
    for seizure in found:
        is_inside = 0 <= seizure.onset_s < min(seizure.end_s, duration_s)
        if not (is_inside and math.isfinite(seizure.end_s)):
            raise EdgeError(
                f"The seizure from {seizure.onset_s:g} to {seizure.end_s:g} s is not a stretch of"
                f" this recording of {duration_s:g} s. Give its onset and end in seconds."
            )
    return found
