"""When each file of a data set starts, where its labels or its header could mislead."""

from collections.abc import Callable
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


def with_dates_for_days(dataset: Dataset, tell: Callable[[str], None]) -> Dataset:
    """A table's starts are a spreadsheet's count of days if, taken as seconds, they would make a
    patient's files overlap."""
    (first_day, last_day), entries = SPREADSHEET_DAYS, dataset.entries
    starts = {entry.start_s for entry in entries if entry.start_s is not None}
    could_be_days = len(starts) > 1 and all(first_day < s < last_day for s in starts)
    if not (dataset.layout == "label table" and could_be_days and overlapping_patients(entries)):
        return dataset
    tell(
        f"In {dataset.labels_from[0]}, the column file start is read as a spreadsheet's dates,"
        " because as seconds it would make files overlap."
    )
    dates = {start: round((start - first_day) * DAY_S, 1) for start in starts}
    dated = [replace(entry, start_s=dates.get(entry.start_s or 0)) for entry in entries]
    return replace(dataset, entries=dated)
