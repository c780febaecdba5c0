"""BIDS with SzCORE's events, as SeizeIT2 has it."""

import json
import re
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.annotations import names_seizure, seizures_from
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, natural_key
from edge.recordings.files import open_recording
from edge.recordings.numbers import is_blank
from edge.recordings.recording import MAX_DURATION_S, Annotation
from edge.recordings.table import read_labels

_KINDS = ("eventtype", "trialtype", "value", "type", "label", "description")
_SIGNALS = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf", ".xdf", ".mat")


def read_events(path: Path) -> tuple[list[Annotation] | None, float | None]:
    """The events, or None if the file does not say what kind each is; and the length of the
    recording, if the file gives it."""
    rows = read_labels(
        path, lambda keys: "onset" in keys, ("onset", "duration", "recordingduration")
    )
    if rows is None:
        if read_text(path).strip():
            raise EdgeError(f"{path} has no header with onset, duration and eventType. Add one.")
        return None, None
    if rows and not set(_KINDS) & set(rows[0].cells):
        return None, None
    events = []
    for row in rows:
        texts = [text for kind in _KINDS if not is_blank(text := row.text(kind))]
        text = next(filter(names_seizure, texts), texts[0] if texts else "")
        if (onset_s := row.seconds("onset")) is not None:
            events.append(Annotation(onset_s, row.seconds("duration") or 0, text))
        elif names_seizure(text):
            raise row.error("the seizure lacks its onset. Fill it in.")
    return events, rows[-1].seconds("recordingduration") if rows else None


def _stated_duration(sidecar: Path) -> float | None:
    try:
        value = json.loads(read_text(sidecar)).get("RecordingDuration")
    except (ValueError, AttributeError, RecursionError) as error:
        raise EdgeError(f"{sidecar} is not a JSON object ({error}). Correct it.") from None
    return float(value) if isinstance(value, int | float) and 0 < value <= MAX_DURATION_S else None


def _annotations_inside(path: Path) -> list[Annotation]:
    try:
        return list(open_recording(path).annotations())
    except EdgeError:
        return []  # the check of the signal files reports it


def read_bids(root: Path, pattern: re.Pattern[str] | None) -> Dataset | None:
    signals = "|".join(suffix[1:] for suffix in _SIGNALS)
    runs: dict[Path, dict[str, Path]] = {}
    files = find_files(root, rf"sub-.+_(events\.tsv|i?eeg\.(json|{signals}))")
    for path in files:
        parts = path.relative_to(root).parts if root.is_dir() else ()
        if not {"derivatives", "sourcedata", "ecg", "emg", "mov"} & set(parts):
            stem = path.with_name(path.name.rpartition("_")[0])
            runs.setdefault(stem, {})[path.suffix.lower()] = path
    described = root.is_dir() and (root / "dataset_description.json").is_file()
    if not (any(".tsv" in run for run in runs.values()) or (runs and described)):
        return None
    dataset = Dataset(root, "BIDS", label_files=set(files))
    for stem in sorted(runs, key=natural_key):
        run = runs[stem]
        path = next((run[suffix] for suffix in _SIGNALS if suffix in run), Path(f"{stem}_eeg.edf"))
        events, duration_s = read_events(run[".tsv"]) if ".tsv" in run else (None, None)
        if events is None:
            lack = (
                "no column in its events file says what each event is"
                if ".tsv" in run
                else "it has no events file"
            )
            dataset.problems.append(
                f"{stem.name}: {lack}, so only the recording's own annotations count."
            )
            events = _annotations_inside(path)
        if ".json" in run:
            duration_s = _stated_duration(run[".json"]) or duration_s
        labelled = seizures_from(events, MAX_DURATION_S, run.get(".tsv", path), pattern)
        dataset.add(
            Entry(path, stem.name.partition("_")[0], dataset.note_texts(labelled), duration_s)
        )
    return dataset
