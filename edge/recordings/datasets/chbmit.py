"""CHB-MIT: a folder for each patient, with a summary, WFDB .seizures files, or both."""

import re
import statistics
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, natural_key
from edge.recordings.datasets.wfdb import read_seizures
from edge.recordings.formats.edf_header import read_start
from edge.recordings.numbers import to_seconds
from edge.recordings.recording import MAX_DURATION_S, Seizure
from edge.recordings.stamps import DAY_S

SIMULATED_MARK = "Simulated EEG, from no patient"
_NUMBERED = re.compile("(file|seizure) (start|end) time|number of seizures.*")
_SAME_PERSON = {"chb21": "chb01"}  # recorded a year and a half apart


@dataclass
class _Listed:
    name: str
    count: float | None = None
    clock: list[float] = field(default_factory=list)
    marks: list[tuple[str, float]] = field(default_factory=list)


def _parse(path: Path) -> list[_Listed]:
    files: list[_Listed] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        key, _, value = (" ".join(part.split()) for part in line.partition(":"))
        key = re.sub(r"seizure \d+", "seizure", key.lower())
        try:
            if key == "file name":
                files.append(_Listed(re.split(r"[/\\]", value)[-1]))
            elif files and _NUMBERED.fullmatch(key):
                seconds = to_seconds(value.lower(), "," if re.search(r",\d\d?\b", value) else ".")
                if not 0 <= seconds <= MAX_DURATION_S:
                    raise ValueError(value)
                if key.startswith("number"):
                    files[-1].count = seconds
                elif key.startswith("file"):
                    files[-1].clock.append(seconds)
                else:
                    files[-1].marks.append((key.split()[1], seconds))
        except ValueError:
            raise EdgeError(
                f"{path}, line {number}: {value!r} is not a time or count. Correct it."
            ) from None
    if not files:
        raise EdgeError(f"{path} lists no file. Download it again.")
    for file in files:
        kinds = [kind for kind, _ in file.marks]
        if len(kinds) / 2 != file.count or kinds != ["start", "end"] * (len(kinds) // 2):
            raise EdgeError(
                f"{path}: the seizures of {file.name} do not match their stated number, or lack a "
                "start or an end. Correct them, or download the file again."
            )
    return files


def _file_number(entry: Entry) -> int:
    return int(found[-1]) if (found := re.findall(r"_([0-9]{1,5})", entry.path.stem)) else 0


def _place_on_clock(entries: list[Entry]) -> list[Entry]:
    """Summaries give only the time of day. A file starts on the first day that follows the file
    before it, or on a later one if the numbers of the files missing between them say so."""
    timed = [entry.duration_s for entry in entries if entry.duration_s]
    usual_s = statistics.median(timed) if timed else 0
    placed, last = [], None
    for entry in entries:
        if entry.start_s is not None and last and last.start_s is not None and last.duration_s:
            end_s = last.start_s + last.duration_s
            earliest = end_s - min(last.duration_s - 1, 1800)  # more overlap means the next day
            start_s = earliest + (entry.start_s - earliest) % DAY_S
            expected = end_s + (_file_number(entry) - _file_number(last) - 1) * usual_s
            days = max(round((expected - start_s) / DAY_S), 0)
            entry = replace(entry, start_s=start_s + days * DAY_S)
        last = entry if entry.start_s is not None else last
        placed.append(entry)
    return placed


def _with_header_dates(entries: list[Entry]) -> list[Entry]:
    """The files' headers have dates, so the day need not be guessed. A file that is not there moves
    as the one before it did. An anonymised copy, with one date throughout, is not believed."""
    starts = {entry.path: start for entry in entries if (start := read_start(entry.path))}
    in_order = list(starts.values())
    one_date = len({start.date() for start in in_order}) == 1
    if not starts or (one_date and any(later <= earlier for earlier, later in pairwise(in_order))):
        return entries
    midnight = datetime.combine(min(in_order).date(), time())
    true_s = {path: (start - midnight).total_seconds() for path, start in starts.items()}
    timed = [entry for entry in entries if entry.path in true_s and entry.start_s is not None]
    moves = [true_s[entry.path] - (entry.start_s or 0) for entry in timed]
    if any(60 < move % DAY_S < DAY_S - 60 for move in moves):
        return entries  # its times of day are not the summary's either
    placed, moved_s = [], next(iter(moves), 0)
    for entry in entries:
        if entry.path in true_s:
            moved_s = moved_s if entry.start_s is None else true_s[entry.path] - entry.start_s
            entry = replace(entry, start_s=true_s[entry.path])
        elif entry.start_s is not None:
            entry = replace(entry, start_s=entry.start_s + moved_s)
        placed.append(entry)
    return placed


def read_summary(path: Path) -> list[Entry]:
    patient, entries = path.name[: -len("-summary.txt")], []
    for file in _parse(path):
        times = [seconds for _, seconds in file.marks]
        seizures = tuple(map(Seizure, times[::2], times[1::2]))
        entry = Entry(path.parent / file.name, patient, seizures)
        if len(file.clock) == 2:
            start, end = file.clock
            duration_s = end - start if end > start else (end - start) % DAY_S
            entry = replace(entry, start_s=start % DAY_S, duration_s=duration_s)
        entries.append(entry)
    return _place_on_clock(entries)


def read_chbmit(root: Path) -> Dataset | None:
    summaries = find_files(root, r".+[-_]summary\.txt", 3)
    marks = {path.with_suffix(""): path for path in find_files(root, r".+\.edf\.seizures", 3)}
    if not (summaries or marks):
        return None
    dataset = Dataset(root, "CHB-MIT", needs_clock=bool(summaries))
    dataset.label_files = {*summaries, *marks.values()}
    dataset.simulated = any(SIMULATED_MARK in read_text(summary) for summary in summaries)
    listed = [entry for summary in summaries for entry in read_summary(summary)]
    for entry in listed:
        if entry.path in marks and tuple(read_seizures(marks[entry.path])) != entry.seizures:
            dataset.problems.append(
                f"{marks[entry.path].name} disagrees with the summary, which is used."
            )
        dataset.add(replace(entry, person=_SAME_PERSON.get(entry.patient, "")))
    patients = {entry.path.parent: entry.patient for entry in listed}
    unlisted = {*marks, *find_files(root, r".+\.edf", 3)} - {entry.path for entry in listed}
    for path in sorted(unlisted, key=natural_key):
        seizures = tuple(read_seizures(marks[path])) if path in marks else ()
        if summaries and not seizures:
            dataset.problems.append(
                f"{path.name} is in no summary, and is taken to hold no seizure."
            )
        named = re.match(r"chb\d+", path.name)
        patient = patients.get(path.parent) or (named[0] if named else path.absolute().parent.name)
        dataset.add(Entry(path, patient, seizures, person=_SAME_PERSON.get(patient, "")))
    if summaries and not dataset.simulated:
        by_patient: dict[str, list[Entry]] = {}
        for entry in dataset.entries:
            by_patient.setdefault(entry.patient, []).append(entry)
        dataset.entries = [e for own in by_patient.values() for e in _with_header_dates(own)]
    return dataset
