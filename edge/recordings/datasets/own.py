"""A user's own recordings: a table of file, patient, onset and end."""

import os
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote_to_bytes

from edge.common.errors import EdgeError
from edge.common.text import MAX_SMALL_TEXT_BYTES, open_text
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, name_key
from edge.recordings.datasets.titles import CHANNEL, END, FILE, KINDS, ONSET, PATIENT, keys_of
from edge.recordings.files import SIGNAL_SUFFIXES
from edge.recordings.numbers import is_number, is_time
from edge.recordings.recording import Seizure, unit_in_microvolts
from edge.recordings.table import Row, read_labels, unplaced

_REVIEW, _REVIEW_ID, _REVIEW_TIME = "review", "reviewid", "reviewtime"
_VERDICTS = {"": "seizures", "seizure": "seizures", "not a seizure": "rejected", "unsure": "unsure"}
"""What `edge review` writes in its column, and the field of an entry that takes such an event."""


def _rows(path: Path, is_named: bool) -> list[Row] | None:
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

    times = (*ONSET, *END, "duration")
    rows = read_labels(
        path, lambda keys: bool(keys & {*FILE} and keys & {*ONSET}), times, default_header, keys_of
    )
    titles, *below = (re.split("[,;\t]", line.strip()) for line in head.splitlines()[:3] or [""])
    lists_files = [any(c.strip('" ').endswith(SIGNAL_SUFFIXES) for c in row) for row in below]
    if rows is None and is_named and len(titles) > 2 and lists_files and all(lists_files):
        raise unplaced(path, titles)
    return rows


def _seizure(row: Row) -> tuple[Seizure, ...]:
    onset_s, end_s = row.seconds(*ONSET), row.seconds(*END)
    if onset_s is not None and end_s is None and (duration_s := row.seconds("duration")):
        end_s = onset_s + duration_s
    if onset_s is None and end_s is None:
        return ()
    if onset_s is None or end_s is None or not 0 <= onset_s < end_s:
        raise row.error(
            "a seizure needs an onset and a later end, in seconds from the start of its file. "
            "Leave both empty for a file without one."
        )
    if end_s < 1 and end_s - onset_s < 0.1:
        raise row.error(
            "its times look like a spreadsheet's fractions of a day. Save them as h:mm:ss, or as"
            " seconds."
        )
    return (Seizure(onset_s, end_s),)


def _is_reviewed(rows: list[Row]) -> bool:
    """Someone's own column of that name holds other words."""
    return any(name_key(row.text(_REVIEW)) in _VERDICTS for row in rows if row.text(_REVIEW))


def _with_event(entry: Entry, row: Row, reviewed: bool) -> Entry:
    verdict = name_key(row.text(_REVIEW)) if reviewed else ""
    if verdict not in _VERDICTS:
        raise row.error(f"review is {verdict!r}. Write seizure, not a seizure or unsure.")
    kind = _VERDICTS[verdict]
    return replace(entry, **{kind: getattr(entry, kind) + _seizure(row)})


def _note_review(dataset: Dataset, rows: list[tuple[Path, Row]]) -> None:
    """An id that was copied to another row is of neither."""
    ids = Counter((path, row.text(_REVIEW_ID)) for path, row in rows)
    for path, row in rows:
        name = row.text(_REVIEW_ID)
        for event in _seizure(row) if re.fullmatch(r"[a-z][0-9.+]+", name) else ():
            if ids[path, name] == 1:
                dataset.review_ids[path, round(event.onset_s, 3)] = name
        with suppress(ValueError):
            if (saved := datetime.fromisoformat(row.text(_REVIEW_TIME))).tzinfo:
                dataset.review_times[path] = saved.timestamp()
    if any(row.text(_REVIEW_TIME) and path not in dataset.review_times for path, row in rows):
        dataset.problems.append(
            f"In {dataset.labels_from[0]}, the column review time has been changed, so a review"
            " page puts all of its browser's edits on top of the table. Discard those there."
        )


def _text(row: Row, *names: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", row.text(*names))


def _path_of(name: str, folder: Path) -> Path:
    """A file: URI holds any name. A backslash is Windows' separator, unless such a file exists."""
    if name.startswith("file:///"):
        return Path(os.fsdecode(unquote_to_bytes(name[8 if os.name == "nt" else 7 :])))
    return folder / (name if os.path.lexists(folder / name) else name.replace("\\", "/"))


def _unused_columns(rows: list[Row]) -> list[str]:
    """Of several that mean the same, only the first is read."""
    if not rows:
        return []
    titles = rows[0].titles
    used = {next((key for key in kind if key in titles), None) for kind in KINDS}
    used |= {_REVIEW_ID, _REVIEW_TIME}
    if _is_reviewed(rows):
        used.add(_REVIEW)
    return [
        title or "without a name"
        for key, title in titles.items()
        if key not in used and any(row.cells[key] for row in rows)
    ]


def read_label_table(root: Path) -> Dataset | None:
    candidates = find_files(root, r"(?!seizures-list-|.*summary\.txt).+\.(csv|tsv|txt)", 0)
    tables = {path: rows for path in candidates if (rows := _rows(path, path == root)) is not None}
    if not tables:
        return None
    if len(tables) > 1:
        names = ", ".join(path.name for path in tables)
        raise EdgeError(f"{root} has several tables of labels ({names}). Give the path of one.")
    [(table, rows)] = tables.items()
    entries: dict[Path, Entry] = {}
    spellings: dict[Path, Path] = {}
    placed: list[tuple[Path, Row]] = []
    dataset, reviewed = Dataset(root, "label table", label_files={table}), _is_reviewed(rows)
    for row in rows:
        if not (name := row.text(*FILE)) or "\0" in name or "%00" in name:
            raise row.error("there is no file name. Fill it in.")
        path = _path_of(name, table.parent)
        path = spellings.setdefault(path.resolve(), path)
        patient = _text(row, *PATIENT)
        if not patient and path not in entries and set(PATIENT) & set(row.cells):
            raise row.error("there is no patient. Fill it in.")
        new = Entry(
            path,
            patient or "unknown",
            start_s=row.seconds("filestart", limit=1e11),
            rate_hz=row.positive("filerate"),
            uv_per_value=unit_in_microvolts(row.text("fileunit")) or row.positive("fileunit"),
        )
        entry = entries.setdefault(path, new)
        if patient and name_key(patient) != name_key(entry.patient):
            raise row.error(f"{name} belongs to {entry.patient} above. Give it one patient.")
        channel = _text(row, *CHANNEL) or entry.channel
        if entry.channel not in (None, channel):
            raise row.error(f"{name} has the channel {entry.channel} above. Give it one channel.")
        entries[path] = replace(_with_event(entry, row, reviewed), channel=channel)
        placed.append((path, row))
    _note_review(dataset, placed)
    if unused := _unused_columns(rows):
        dataset.problems.append(
            f"{table.name}: the columns {', '.join(unused)} are not used, so every row with an"
            " onset is a seizure. The known ones are file, patient, onset, end, duration, channel,"
            " review, file start, file rate and file unit."
        )
    pairs: defaultdict[str, set[str]] = defaultdict(set)
    for entry in entries.values():
        pairs[name_key(entry.patient)].update(filter(None, [entry.channel]))
    for entry in entries.values():
        own = pairs[name_key(entry.patient)]
        if len(own) == 1:  # a pair that is given once holds for all of that patient's files
            entry = replace(entry, channel=min(own))
        dataset.add(entry)
    return dataset
