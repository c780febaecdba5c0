from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from edge.cli import options as o
from edge.cli.shared import is_edge_model, read_options, report

if TYPE_CHECKING:
    from edge.recordings.datasets.dataset import Dataset
    from edge.recordings.recording import ReadOptions


def _model(path: Path) -> dict[str, Any]:
    from edge.model.format import VERSION, Kind
    from edge.model.network import decode_network
    from edge.model.row import columns
    from edge.model.trees import decode_forest
    from edge.native.runtime import data_of, load_model

    data = data_of(model := load_model(path))
    found: dict[str, Any] = {
        "kind": "model",
        "format_version": VERSION,
        "id": f"{model.id:08x}",
        "model_bytes": len(bytes(model)),
        **{key: data.notes.get(key) for key in ("task", "classifier", "channel")},
        "rate_hz": data.rate_hz,
        "uv_per_count": data.uv_per_count,
        "gate_always_open": bool(data.always_open),
        "duration_s": None,
        "seizure_count": None,
    }
    if data.classifier == Kind.TREES:
        forest, names = decode_forest(data.tables), columns(data)
        found |= {
            "trees": len(forest.trees),
            "features": [names[i].name for i in sorted(forest.features)],
        }
    if data.classifier == Kind.NETWORK:
        found["multiply_accumulates"] = sum(layer.products for layer in decode_network(data.tables))
    return found


def _dataset(dataset: "Dataset", rate_hz: float | None) -> dict[str, Any]:
    from edge.recordings.datasets.discover import survey

    entries = (dataset := survey(dataset, rate_hz)).entries
    if unknown := sum(entry.duration_s is None for entry in entries):
        dataset.problems.insert(
            0, f"The length of {unknown} of the files is not known, and is not counted."
        )
    seizures_s = [s.end_s - s.onset_s for entry in entries for s in entry.seizures]
    return {
        "kind": "data set",
        "layout": dataset.layout,
        "simulated": dataset.simulated,
        "patient_count": (
            None
            if dataset.clips and dataset.layout != "Kaggle"
            else len({e.patient for e in entries})
        ),
        "patients_with_seizures": (
            None if dataset.clips else len({e.patient for e in entries if e.seizures})
        ),
        "file_count": len(entries),
        "duration_s": sum(entry.duration_s or 0 for entry in entries),
        "seizure_count": dataset.seizure_count,
        "seizure_duration_s": None if dataset.clips else sum(seizures_s),
        "problems": dataset.problems,
    }


def _recording(path: Path, options: "ReadOptions") -> dict[str, Any]:
    from edge.recordings.datasets.discover import seizures_of
    from edge.recordings.files import open_recording, select_signal
    from edge.recordings.statistics import describe

    recording, statistics = open_recording(path, options.rate_hz), {}
    if options.channel or len(recording.labels) == 1:
        statistics = describe(select_signal(recording, options))
    seizures = seizures_of(recording)
    return {
        "kind": "recording",
        "channels": recording.labels,
        "duration_s": recording.duration_s(),
        "seizure_count": len(seizures),
        "seizures": [vars(seizure) for seizure in seizures],
        **statistics,
    }


def _line(key: str, value: Any) -> str:
    if key == "problems":
        return "\n  ".join([f"problems: {len(value)}", *value])
    if key == "seizures":
        value = [f"{seizure['onset_s']:g} to {seizure['end_s']:g} s" for seizure in value]
    if isinstance(value, list | tuple):
        value = ", ".join(value)
    if isinstance(value, float):
        value = format(value, ".10g" if key.endswith("_s") else "g")
    return "" if value in (None, "") else f"{key}: {value}"


def command(
    path: Annotated[
        Path,
        Argument(
            metavar="PATH", help="A recording, a data set or a model.edge.", show_default=False
        ),
    ],
    channel: o.Channel = None,
    rate: o.Rate = None,
    unit: o.Unit = None,
    experts: o.Experts = "majority",
    json: o.Json = False,
) -> None:
    """Describe a recording, a data set or a model, and list what is wrong with it."""
    from edge.recordings.datasets.discover import find_labels, open_dataset

    if path.is_dir():
        found = _dataset(open_dataset(path, experts), rate)
    elif is_edge_model(path):
        found = _model(path)
    elif dataset := find_labels(path, experts):
        found = _dataset(dataset, rate)
    else:
        found = _recording(path, read_options(channel, rate, unit))
    report(json, found, *(_line(key, value) for key, value in found.items()))
