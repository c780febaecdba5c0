"""What `edge inspect` finds in a model, a data set or a recording."""

import re
import textwrap
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from edge.api.recordings import label_options, read_options
from edge.api.running import check_apart, check_picture, frames_of, no_signal_by_cause
from edge.api.shared import is_edge_model
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.common.reading import LabelledOptions
from edge.common.results import Result, optional
from edge.common.words import lines
from edge.model.design import design
from edge.model.format import Family, Kind
from edge.model.frames import Frames
from edge.model.network import decode_network
from edge.model.provenance import Provenance, provenance_of
from edge.model.row import columns
from edge.model.settings import Settings
from edge.model.settings import Signal as SignalSettings
from edge.model.track_record import TrackRecord, track_record_of
from edge.model.trees import decode_forest
from edge.native.runtime import data_of, load_model, model_from
from edge.recordings import annotations
from edge.recordings.datasets.annotated import labels_of, warn_of_other_labels
from edge.recordings.datasets.dataset import Dataset
from edge.recordings.datasets.discover import find_labels, open_dataset, survey
from edge.recordings.datasets.overlaps import with_clips_joined
from edge.recordings.files import only_channel, open_recording, select_signal
from edge.recordings.recording import ReadOptions, Seizure, Signal
from edge.recordings.side import possible_sides
from edge.recordings.spectrum import measure_mains
from edge.recordings.statistics import describe


def _line(key: str, value: Any) -> str:
    if key == "problems":
        return "\n  ".join([f"problems: {len(value)}", *value])
    if key == "labels_from" and len(value) > 3:
        value = [*value[:3], f"and {len(value) - 3} more"]
    if key == "left_out":
        value = "; ".join(value)
    if key == "seizures":
        value = [f"{seizure['onset_s']:g} to {seizure['end_s']:g} s" for seizure in value]
    elif key.endswith("_texts"):
        value = [f"{text!r} ({count})" for text, count in value.items()]
    elif isinstance(value, dict):
        value = [f"{name} {amount:g}" for name, amount in value.items()]
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, float):
        value = format(value, ".10g" if key.endswith("_s") else "g")
    return "" if value in (None, "") else f"{key}: {value}"


@dataclass(frozen=True)
class Facts(Result):
    def __str__(self) -> str:
        return lines(*(_line(key, value) for key, value in self.to_dict().items()))


@dataclass(frozen=True, kw_only=True)
class ModelFacts(Facts):
    kind: str = "model"
    format_version: int
    id: str
    model_bytes: int
    family: Family
    task: object
    classifier: object
    channel: object
    rate_hz: int
    uv_per_count: float
    adc_bits: int
    gate_always_open: bool
    duration_s: None = None
    seizure_count: None = None
    trees: int | None = optional()
    features: list[str] | None = optional()
    side_inputs: list[str] | None = optional()
    multiply_accumulates: int | None = optional()
    track_record: TrackRecord | None = optional()
    provenance: Provenance

    def __str__(self) -> str:
        apart = ("track_record", "features", "provenance")
        facts = lines(*(_line(k, value) for k, value in self.to_dict().items() if k not in apart))
        measures = dict.fromkeys(
            re.sub(r"_mean\d+s$|\[-\d+\]$", "", f) for f in self.features or []
        )
        features = f"features: {len(self.features or [])}, of these measures: {', '.join(measures)}"
        listed = textwrap.fill(features, 100, subsequent_indent="  ") if measures else None
        return lines(facts, listed, str(self.provenance), str(self.track_record or ""))


@dataclass(frozen=True, kw_only=True)
class DatasetFacts(Facts):
    kind: str = "data set"
    layout: str
    labels_from: list[str]
    simulated: bool
    patient_count: int | None
    patients_with_seizures: int | None
    file_count: int
    duration_s: float
    seizure_count: int
    seizure_duration_s: float | None
    seizure_texts: Counter[str]
    other_seizure_like_texts: Counter[str]
    problems: list[str]


@dataclass(frozen=True, kw_only=True)
class RecordingFacts(Facts):
    kind: str = "recording"
    channels: tuple[str, ...]
    side_inputs: list[str]
    """The signals that a model could take as such."""
    duration_s: float
    seizure_count: int
    seizures: list[Seizure]
    labels_from: list[str]
    seizure_texts: Counter[str]
    other_seizure_like_texts: Counter[str]
    left_out: list[str]


@dataclass(frozen=True, kw_only=True)
class ChannelFacts(RecordingFacts):
    rate_hz: float
    samples: int
    missing_samples: int
    mean_uv: float
    std_uv: float
    mains_hz: int | None
    no_signal_fraction: float
    no_signal_s: dict[str, float]


def _model(path: Path) -> ModelFacts:
    data = data_of(model := load_model(path))
    facts = ModelFacts(
        format_version=data.version,
        id=f"{model.id:08x}",
        model_bytes=len(bytes(model)),
        family=data.family,
        task=data.notes.get("task"),
        classifier=data.notes.get("classifier"),
        channel=data.notes.get("channel"),
        rate_hz=data.rate_hz,
        uv_per_count=data.uv_per_count,
        adc_bits=data.adc_bits,
        gate_always_open=bool(data.always_open),
        side_inputs=list(data.sides) or None,
        track_record=track_record_of(data),
        provenance=provenance_of(data, model.id),
    )
    if data.classifier == Kind.TREES:
        forest, names = decode_forest(data.tables), columns(data)
        features = [names[index].name for index in sorted(forest.features)]
        return replace(facts, trees=len(forest.trees), features=features)
    if data.classifier == Kind.NETWORK:
        products = sum(layer.products for layer in decode_network(data.tables))
        return replace(facts, multiply_accumulates=products)
    return facts


def _dataset(dataset: Dataset, rate_hz: float | None) -> DatasetFacts:
    entries = (dataset := survey(with_clips_joined([dataset])[0], rate_hz)).entries
    if unknown := sum(entry.duration_s is None for entry in entries):
        dataset.problems.insert(
            0, f"The length of {unknown} of the files is not known, and is not counted."
        )
    seizures_s = [s.end_s - s.onset_s for entry in entries for s in entry.seizures]
    return DatasetFacts(
        layout=dataset.layout,
        labels_from=dataset.labels_from,
        simulated=dataset.simulated,
        patient_count=len({e.patient for e in entries}) if dataset.knows_people else None,
        patients_with_seizures=None
        if dataset.clips
        else len({e.patient for e in entries if e.seizures}),
        file_count=sum(len(entry.files) for entry in entries),
        duration_s=sum(entry.duration_s or 0 for entry in entries),
        seizure_count=dataset.seizure_count,
        seizure_duration_s=None if dataset.clips else sum(seizures_s),
        seizure_texts=dataset.seizure_texts,
        other_seizure_like_texts=dataset.other_seizure_like_texts,
        problems=dataset.problems,
    )


def _through_input_stage(signal: Signal) -> Frames:
    """As a new detector would judge it, behind an ADS1299."""
    settings = Settings(signal=SignalSettings(rate_hz=250)).with_training(task="detect")
    return frames_of(model_from(design(settings)), signal)[0]


def _draw(
    path: Path, force: bool, title: str, signal: Signal, frames: Frames, seizures: list[Seizure]
) -> None:
    from edge.common.canvas import render_figure
    from edge.report.recording_plot import plot_signal

    with new_file(path, force) as temporary:
        figure = plot_signal(title, signal, frames, seizures)
        temporary.write_bytes(render_figure(figure, path.suffix.lower()[1:]))


def _recording(
    path: Path, options: ReadOptions, pattern: str | None, plot: Path | None, force: bool
) -> RecordingFacts:
    source = open_recording(path, options.rate_hz, options.wanted)
    signal = (
        select_signal(source, options)
        if options.channel or plot or only_channel(source, options)
        else None
    )
    labelled = labels_of(source, annotations.seizure_pattern(pattern))
    warn_of_other_labels(path)
    facts = RecordingFacts(
        channels=source.labels,
        side_inputs=possible_sides(source, signal.channel if signal else ""),
        duration_s=source.duration_s(),
        seizure_count=len(labelled.seizures),
        seizures=labelled.seizures,
        seizure_texts=labelled.taken,
        other_seizure_like_texts=labelled.passed,
        labels_from=[str(labelled.source)] if labelled.seizures else [],
        left_out=source.left_out(),
    )
    if signal is None:
        return facts
    frames = _through_input_stage(signal)
    if plot:
        _draw(
            plot, force, f"{path.name} {options.channel or ''}", signal, frames, labelled.seizures
        )
    return ChannelFacts(
        **vars(facts),
        **vars(describe(signal)),
        rate_hz=signal.rate_hz,
        samples=signal.length,
        mains_hz=measure_mains(signal),
        no_signal_fraction=float(frames.no_signal.sum()) / max(len(frames), 1),
        no_signal_s=no_signal_by_cause(frames),
    )


def inspect(
    path: Path,
    *,
    plot: Path | None = None,
    force: bool = False,
    **reading: Unpack[LabelledOptions],
) -> Facts:
    check_picture(plot)
    check_apart(path, plot)
    is_model = not path.is_dir() and is_edge_model(path)
    dataset, (experts, seizure_pattern) = None, label_options(reading)
    if path.is_dir():
        dataset = open_dataset(path, experts, seizure_pattern)
    elif not is_model:
        dataset = find_labels(path, experts, seizure_pattern)
    if dataset and not path.is_dir() and path in [entry.path for entry in dataset.entries]:
        dataset = None
    if not (is_model or dataset):
        return _recording(path, read_options(reading), seizure_pattern, plot, force)
    if plot:
        raise EdgeError(f"{path} is not a recording. Give one to plot, or leave out --plot.")
    return _dataset(dataset, reading.get("rate")) if dataset else _model(path)
