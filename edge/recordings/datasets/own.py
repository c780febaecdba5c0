"""A user's own recordings: a table of file, patient, onset and end, or EDF+ annotations."""

from dataclasses import replace
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import MAX_SMALL_TEXT_BYTES, open_text
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.files import SIGNAL_SUFFIXES, open_recording
from edge.recordings.numbers import is_number, is_time
from edge.recordings.recording import Seizure
from edge.recordings.table import Row, read_labels

_FILE = ("file", "filename", "path", "recording")
_PATIENT = ("patient", "subject", "patientid", "participant")
_ONSET = ("onset", "seizureonset", "seizurestart", "start")
_END = ("end", "seizureend", "offset", "stop")


def _rows(path: Path) -> list[Row] | None:
    try:
        with open_text(path) as file:
            head = file.read(4096).lower()
    except EdgeError:
        return None
    if path.stat().st_size > MAX_SMALL_TEXT_BYTES:
        return None  # a recording, whatever its title says
    if not any(suffix in head for suffix in SIGNAL_SUFFIXES) and "onset" not in head:
        return None

    def default_header(row: list[str]) -> list[str] | None:
        fits = len(row) == 4 and row[0].lower().endswith(SIGNAL_SUFFIXES)
        fits = fits and all(not cell or is_number(cell) or is_time(cell) for cell in row[2:])
        return ["file", "patient", "onset", "end"] if fits else None

    times = (*_ONSET, *_END, "duration")
    return read_labels(path, lambda k: bool(k & {*_FILE} and k & {*_ONSET}), times, default_header)


def _seizure(row: Row) -> tuple[Seizure, ...]:
    onset_s, end_s = row.seconds(*_ONSET), row.seconds(*_END)
    if onset_s is not None and end_s is None and (duration_s := row.seconds("duration")):
        end_s = onset_s + duration_s
    if onset_s is None and end_s is None:
        return ()
    if onset_s is None or end_s is None or not 0 <= onset_s < end_s:
        raise row.error(
            "a seizure needs an onset and a later end, in seconds from the start of its file. "
            "Leave both empty for a file without one."
        )
    return (Seizure(onset_s, end_s),)


def read_label_table(root: Path) -> Dataset | None:
    candidates = find_files(root, r"(?!seizures-list-|.*summary\.txt).+\.(csv|tsv|txt)", 0)
    tables = {path: rows for path in candidates if (rows := _rows(path)) is not None}
    if not tables:
        return None
    if len(tables) > 1:
        names = ", ".join(path.name for path in tables)
        raise EdgeError(f"{root} has several tables of labels ({names}). Give the path of one.")
    [(table, rows)] = tables.items()
    entries: dict[Path, Entry] = {}
    for row in rows:
        if not (name := row.text(*_FILE)) or "\0" in name:
            raise row.error("there is no file name. Fill it in.")
        path = table.parent / name.replace("\\", "/")
        patient = row.text(*_PATIENT)
        if not patient and path not in entries and set(_PATIENT) & set(row.cells):
            raise row.error("there is no patient. Fill it in.")
        start_s = row.seconds("filestart", limit=1e11)
        entry = entries.setdefault(path, Entry(path, patient or "unknown", start_s=start_s))
        if patient and patient != entry.patient:
            raise row.error(f"{name} belongs to {entry.patient} above. Give it one patient.")
        entries[path] = replace(entry, seizures=entry.seizures + _seizure(row))
    dataset = Dataset(root, "label table")
    for entry in entries.values():
        dataset.add(entry)
    return dataset


def read_annotated(root: Path) -> Dataset | None:
    """Each folder is a patient."""
    dataset = Dataset(root, "EDF+ annotations")
    for path in find_files(root, r".+\.(edf|bdf)"):
        try:
            seizures = tuple(open_recording(path).seizures())
        except EdgeError:
            seizures = ()  # the check of the signal files reports it
        dataset.add(Entry(path, path.absolute().parent.name, seizures))
    return dataset if dataset.entries else None
