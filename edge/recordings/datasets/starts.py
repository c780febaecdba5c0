"""When each file of a data set starts, where its labels or its header could mislead."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.stamps import DAY_S, SPREADSHEET_DAYS


def _are_apart(files: list[tuple[float, float]]) -> bool:
    """Whether these starts and lengths overlap so little that they can be one person's."""
    return all(
        b >= a + max(length / 2, length - 60) for (a, length), (b, _) in pairwise(sorted(files))
    )


def overlapping_patients(entries: list[Entry]) -> set[str]:
    """Those whose files cannot all have begun at the starts that they have."""
    files: dict[str, list[tuple[float, float]]] = {}
    for entry in entries:
        if entry.start_s is not None:
            files.setdefault(entry.patient, []).append((entry.start_s, entry.duration_s or 0))
    return {patient for patient, own in files.items() if not _are_apart(own)}


def with_header_clocks(entries: list[Entry], starts: dict[Path, float]) -> list[Entry]:
    """Uses the files' own start times for each patient whose files they keep apart. Anonymised
    files often all claim the same start."""
    trusted = set()
    for patient in {entry.patient for entry in entries}:
        own = [entry for entry in entries if entry.patient == patient]
        in_headers = all(entry.start_s is None and entry.path in starts for entry in own)
        if in_headers and _are_apart([(starts[e.path], e.duration_s or 0) for e in own]):
            trusted.add(patient)
    return [replace(e, start_s=starts[e.path]) if e.patient in trusted else e for e in entries]


def dates_for_days(dataset: Dataset) -> list[Entry] | None:
    """The entries with their true starts, if a table has them as a spreadsheet's count of days.
    It does if, taken as seconds, they would make a patient's files overlap."""
    first_day, last_day = SPREADSHEET_DAYS
    starts = {entry.start_s for entry in dataset.entries if entry.start_s is not None}
    could_be_days = len(starts) > 1 and all(first_day < s < last_day for s in starts)
    if not (dataset.layout == "label table" and could_be_days):
        return None
    if not overlapping_patients(dataset.entries):
        return None
    return [
        replace(entry, start_s=round((entry.start_s - first_day) * DAY_S, 1))
        if entry.start_s is not None
        else entry
        for entry in dataset.entries
    ]


def days_note(dataset: Dataset) -> str:
    return (
        f"In {dataset.labels_from[0]}, the column file start is read as a spreadsheet's dates,"
        " because as seconds it would make files overlap."
    )
