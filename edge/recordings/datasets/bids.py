"""BIDS with SzCORE's events, as SeizeIT2 has it."""

import json
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.annotations import names_seizure
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, natural_key
from edge.recordings.recording import MAX_DURATION_S, Seizure
from edge.recordings.table import read_labels

_KINDS = ("eventtype", "trialtype", "value")


def read_events(path: Path) -> tuple[list[Seizure], float | None]:
    """The seizures, and the length of the recording if the file gives it."""
    times = ("onset", "duration", "recordingduration")
    rows = read_labels(
        path, lambda keys: {"onset", "duration"} <= keys and bool(keys & {*_KINDS}), times
    )
    if rows is None:
        raise EdgeError(f"{path} has no header with onset, duration and eventType. Add one.")
    seizures = []
    for row in rows:
        if names_seizure(row.text(*_KINDS)):
            onset_s, duration_s = row.seconds("onset"), row.seconds("duration")
            if onset_s is None or duration_s is None:
                raise row.error("the seizure lacks its onset or duration. Fill it in.")
            seizures.append(Seizure(onset_s, onset_s + duration_s))
    return seizures, rows[-1].seconds("recordingduration") if rows else None


def _stated_duration(sidecar: Path) -> float | None:
    try:
        value = json.loads(read_text(sidecar)).get("RecordingDuration")
    except (ValueError, AttributeError, RecursionError) as error:
        raise EdgeError(f"{sidecar} is not a JSON object ({error}). Correct it.") from None
    return float(value) if isinstance(value, int | float) and 0 < value <= MAX_DURATION_S else None


def read_bids(root: Path) -> Dataset | None:
    files = find_files(root, r"sub-.+_(events\.tsv|i?eeg\.(json|edf|bdf))")
    runs: dict[Path, dict[str, Path]] = {}
    for path in files:
        parts = path.relative_to(root).parts if root.is_dir() else ()
        if not {"derivatives", "sourcedata", "ecg", "emg", "mov"} & set(parts):
            runs.setdefault(path.with_name(path.name.rpartition("_")[0]), {})[
                path.suffix.lower()
            ] = path
    if not any(".tsv" in run for run in runs.values()):
        return None
    dataset = Dataset(root, "BIDS")
    for stem in sorted(runs, key=natural_key):
        run = runs[stem]
        seizures, duration_s = read_events(run[".tsv"]) if ".tsv" in run else ([], None)
        if ".tsv" not in run:
            dataset.problems.append(
                f"{stem.name} has no events file, and is taken to hold no seizure."
            )
        if ".json" in run:
            duration_s = _stated_duration(run[".json"]) or duration_s
        path = run.get(".edf") or run.get(".bdf") or Path(f"{stem}_eeg.edf")
        dataset.add(Entry(path, stem.name.partition("_")[0], tuple(seizures), duration_s))
    return dataset
