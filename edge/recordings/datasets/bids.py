"""BIDS with SzCORE's events, as SeizeIT2 has it."""

import json
import re
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.annotations import names_seizure, seizures_from
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, natural_key
from edge.recordings.files import open_recording
from edge.recordings.formats.events import BY_A_MODEL
from edge.recordings.numbers import is_blank, is_number
from edge.recordings.recording import MAX_DURATION_S, Annotation
from edge.recordings.table import Row, column_key, read_labels

_KINDS = ("eventtype", "trialtype", "value", "type", "label", "description")
_SIGNALS = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf", ".xdf", ".mat")
_TIMES = ("onset", "duration", "recordingduration")
_NOT_ABOUT_THE_EVENT = (*_TIMES, "channels", "datetime", "confidence")
_NO = ("0", "no", "false")
MODEL_WARNING = "model warning"
"""The text that a model's event gets, which names no seizure."""


def _asides(row: Row) -> list[str]:
    """What the row's other cells say. A value such as `yes` says it with its column's name."""
    found = []
    for key, cell in row.cells.items():
        if key in _NOT_ABOUT_THE_EVENT or is_blank(cell) or cell.lower() in _NO:
            continue
        if names_seizure(title := row.titles[key]) and not names_seizure(cell):
            found.append(f"{title}: {cell}")
        elif not is_number(cell):
            found.append(cell)
    return found


def _events_of(row: Row) -> list[Annotation]:
    texts = [text for kind in _KINDS if not is_blank(text := row.text(kind))]
    text = next(filter(names_seizure, texts), texts[0] if texts else "")
    onset_s, duration_s = row.seconds("onset"), row.seconds("duration") or 0
    if onset_s is None:
        if names_seizure(text):
            raise row.error("the seizure lacks its onset. Fill it in.")
        return []
    if row.text("channels") == BY_A_MODEL:
        return [Annotation(onset_s, duration_s, MODEL_WARNING)] * names_seizure(text)
    asides = [] if names_seizure(text) else [aside for aside in _asides(row) if aside != text]
    others = [Annotation(onset_s, duration_s, aside, is_aside=True) for aside in asides]
    return [Annotation(onset_s, duration_s, text), *others]


def _levels(path: Path) -> dict[tuple[str, str], str]:
    """What each column's codes stand for, by the sidecars beside and above the events."""
    entities, found = set(path.stem.split("_")), {}
    for folder in reversed(list(path.absolute().parents)[:4]):
        sidecars = [f for f in folder.glob("*events.json") if set(f.stem.split("_")) <= entities]
        for sidecar in sorted(sidecars, key=lambda file: len(file.name)):
            try:
                for column, about in json.loads(read_text(sidecar)).items():
                    codes = about.get("Levels", {}) if isinstance(about, dict) else {}
                    for code, text in codes.items():
                        meaning = text.get("Description", "") if isinstance(text, dict) else text
                        found[column_key(column), code] = str(meaning)
            except (ValueError, AttributeError, RecursionError) as error:
                raise EdgeError(
                    f"{sidecar} does not describe columns ({error}). Correct it."
                ) from None
    return found


def _decoded(path: Path, rows: list[Row]) -> list[Row]:
    """With words for the events that are coded as numbers."""
    levels, kinds = _levels(path), set(_KINDS) & set(rows[0].cells)
    for row in rows:
        for key, cell in row.cells.items():
            if key not in _TIMES and is_number(cell):
                row.cells[key] = levels.get((key, re.sub(r"\.0+$", "", cell)), cell)
    cells = [row.cells[kind] for row in rows for kind in kinds if not is_blank(row.cells[kind])]
    if cells and all(map(is_number, cells)):
        warn(
            f"{path} codes its events as numbers, and no sidecar gives their Levels. If one is a"
            f" seizure, say which, as in --seizure-pattern '^{cells[0]}$'."
        )
    return rows


def _rows(path: Path) -> list[Row] | None:
    rows = read_labels(path, lambda keys: "onset" in keys, _TIMES)
    if rows is None and read_text(path).strip():
        raise EdgeError(f"{path} has no header with onset, duration and eventType. Add one.")
    return rows


def is_a_models(path: Path) -> bool:
    """Whether a model wrote all of these events, so that they stand for no labels."""
    rows = _rows(path)
    return bool(rows) and all(row.text("channels") == BY_A_MODEL for row in rows or ())


def _could_be_a_models(path: Path) -> bool:
    """Up to release 1.1, `edge run -o` left no mark. Its times are whole frames."""
    row = r"\d+\.[05]0\t\d+\.[05]0\tsz\tn/a\tn/a\t.*\n"
    is_bids = path.name.startswith("sub-")
    return not is_bids and bool(re.fullmatch(rf".*\n({row})+", read_text(path)))


def warn_of_a_models_events(
    path: Path, events: list[Annotation], pattern: re.Pattern[str] | None
) -> None:
    are_taken = pattern and pattern.search(MODEL_WARNING)
    if any(event.text == MODEL_WARNING for event in events) and not are_taken:
        warn(
            f"{path} holds a model's warnings, which are not taken as labels. To take them, give"
            f" --seizure-pattern '{MODEL_WARNING}'."
        )
    elif path.suffix == ".tsv" and _could_be_a_models(path):
        warn(f"{path} is taken as labels. If `edge run` wrote it, it is not: move it away.")


def read_events(path: Path) -> tuple[list[Annotation] | None, float | None]:
    """The events, or None if the file does not say what kind each is; and the length of the
    recording, if the file gives it."""
    rows = _rows(path)
    rows = rows and _decoded(path, rows)
    lacks_kinds = rows and not set(_KINDS) & set(rows[0].cells) and not any(map(_asides, rows))
    if rows is None or lacks_kinds:
        return None, None
    events = [event for row in rows for event in _events_of(row)]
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
    dataset = Dataset(root, "BIDS", label_files={f for f in files if f.suffix.lower() == ".tsv"})
    for stem in sorted(runs, key=natural_key):
        run = runs[stem]
        path = next((run[suffix] for suffix in _SIGNALS if suffix in run), Path(f"{stem}_eeg.edf"))
        events, duration_s = read_events(run[".tsv"]) if ".tsv" in run else (None, None)
        if events is None:
            lack = "no column in its events file says what each event is"
            lack = lack if ".tsv" in run else "it has no events file"
            dataset.problems.append(
                f"{stem.name}: {lack}, so only the recording's own annotations count."
            )
            events = _annotations_inside(path)
        elif is_a_models(run[".tsv"]):
            events += _annotations_inside(path)
        warn_of_a_models_events(run.get(".tsv", path), events, pattern)
        if ".json" in run:
            duration_s = _stated_duration(run[".json"]) or duration_s
        labelled = seizures_from(events, MAX_DURATION_S, run.get(".tsv", path), pattern)
        patient = stem.name.partition("_")[0]
        dataset.add(Entry(path, patient, dataset.note_texts(labelled), duration_s))
    return dataset
