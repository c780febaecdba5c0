"""Recognising a data set, and checking its signal files against its labels."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path

from edge.common.console import progress, reporting, warn
from edge.common.errors import EdgeError
from edge.common.words import first_few
from edge.recordings.annotations import Labelled, seizure_pattern
from edge.recordings.datasets.annotated import (
    LABEL_FILE,
    add_recording,
    labels_of,
    looks_like_labels,
    read_annotated,
    warn_of_other_labels,
)
from edge.recordings.datasets.bids import read_bids
from edge.recordings.datasets.chbmit import read_chbmit
from edge.recordings.datasets.clips import read_bonn, read_clip_folders, read_kaggle
from edge.recordings.datasets.dataset import Dataset, Entry, find_files, with_one_spelling
from edge.recordings.datasets.helsinki import read_helsinki
from edge.recordings.datasets.own import read_label_table
from edge.recordings.datasets.siena import read_siena
from edge.recordings.datasets.starts import with_dates_for_days, with_header_clocks
from edge.recordings.datasets.tuh import read_tuh
from edge.recordings.datasets.unlisted import note_of_unlisted, unlisted
from edge.recordings.files import EDF_SUFFIXES, open_recording, select_signal
from edge.recordings.recording import ReadOptions, Seizure, Source

_SLACK_S, _MOST_NAMED = 2, 12


def _completed(dataset: Dataset) -> Dataset:
    """With each person under one name, and the files of labels that were not read named."""
    known = dataset.label_files | {entry.path for entry in dataset.entries}
    found = find_files(dataset.path, LABEL_FILE, 6) if dataset.path.is_dir() else []
    beside = (e.path.with_suffix(s) for e in dataset.entries for s in (".tsv", ".csv", ".txt"))
    found += [p for p in beside if dataset.path in p.parents and p not in found and p.is_file()]
    unread = (path for path in found if path not in known and looks_like_labels(path))
    if passed := [str(path.relative_to(dataset.path)) for path in unread]:
        dataset.problems.append(
            f"These look like labels, but are not read: {first_few(passed, _MOST_NAMED)}. If"
            " they hold seizures, put those in a CSV with the columns file, patient, onset and end."
        )
    if newer := unlisted(dataset):
        dataset.problems.append(note_of_unlisted(dataset, newer))
    return with_one_spelling([dataset])[0]


def find_labels(
    path: Path, experts: str = "majority", pattern: str | None = None
) -> Dataset | None:
    """A data set whose labels lie outside its signal files."""
    if not path.exists():
        raise EdgeError(f"{path} does not exist. Check the path.")
    readers: list[Callable[[Path], Dataset | None]] = [
        read_label_table,
        read_chbmit,
        read_siena,
        partial(read_helsinki, experts=experts),
        partial(read_bids, pattern=seizure_pattern(pattern)),
        partial(read_tuh, pattern=seizure_pattern(pattern)),
        read_kaggle,
        read_clip_folders,
        read_bonn,
    ]
    dataset = next(filter(None, (reader(path) for reader in readers)), None)
    return dataset and _completed(dataset)


def open_dataset(path: Path, experts: str = "majority", pattern: str | None = None) -> Dataset:
    dataset = find_labels(path, experts, pattern)
    if dataset is None and (annotated := read_annotated(path, seizure_pattern(pattern))):
        dataset = _completed(annotated)
    if dataset is None or not dataset.entries:
        raise EdgeError(
            f"{path} is not a data set that is recognised. Give CHB-MIT, BIDS, Siena, TUH,"
            " Helsinki, Kaggle or Bonn as downloaded; recordings with annotations; folders of"
            " clips, one named `seizure`; or a CSV with the columns file, patient, onset and end."
        )
    return dataset


def single_recording(path: Path, rate_hz: float | None, pattern: str | None) -> Dataset:
    """Its folder's name is its patient's."""
    is_edf = path.suffix.lower() in EDF_SUFFIXES
    dataset = Dataset(path, "EDF+ annotations" if is_edf else "one recording")
    warn_of_other_labels(path)
    source = open_recording(path, rate_hz)
    add_recording(dataset, source, path.absolute().parent.name, seizure_pattern(pattern))
    return dataset


def labels_to_draw(source: Source) -> Labelled:
    """A recording's own; failing those, its rows in a list of labels in the folders above it."""
    if (own := labels_of(source)).seizures or not source.path.is_file():
        return own
    path = source.path.resolve()
    lists = [*path.parent.glob("*summary.txt"), *path.parent.glob("Seizures-list*.txt")]
    tries = [partial(read, path.parent) for read in (read_chbmit, read_siena) if lists]
    for read in tries + [partial(read_label_table, folder) for folder in list(path.parents)[:3]]:
        with suppress(EdgeError, OSError), reporting(notify=lambda _: None):
            dataset = read() or Dataset(path, "")
            for entry in (entry for entry in dataset.entries if entry.path.resolve() == path):
                return Labelled(list(entry.seizures), source=min(dataset.label_files, default=None))
    return own


def _shortfall(entry: Entry, duration_s: float) -> str | None:
    claimed = entry.duration_s or max((seizure.end_s for seizure in entry.seizures), default=0)
    if duration_s >= claimed - _SLACK_S:
        return None
    lost = sum(seizure.onset_s >= duration_s for seizure in entry.seizures)
    beyond = f", so {lost} of its seizures lie past its end" if lost else ""
    return (
        f"{entry.path.name} is short: {duration_s:g} s of the {claimed:g} s in its labels{beyond}."
    )


def survey(dataset: Dataset, rate_hz: float | None) -> Dataset:
    """Lists what is wrong with the signal files, and fills in the lengths that labels lack."""
    result = replace(dataset, entries=[], problems=list(dataset.problems))
    for entry in progress(dataset.entries, len(dataset.entries), "checking files"):
        try:
            if not entry.path.exists():
                raise EdgeError(f"{entry.path.name} is missing.")
            duration_s = entry.open(ReadOptions(rate_hz=rate_hz)).duration_s()
            result.problems += filter(None, [_shortfall(entry, duration_s)])
            entry = replace(entry, duration_s=entry.duration_s or duration_s)
        except EdgeError as error:
            result.problems.append(str(error))
        result.entries.append(entry)
    return with_dates_for_days(result, result.problems.append)


def left_out_mark(path: Path) -> Path:
    """`edge download --channel` leaves this in place of a file that lacks the pair."""
    return path.with_name(f"{path.name}.left-out")


def _stretched(entry: Entry, stretch: float) -> Entry:
    """A recording's own annotations keep to their samples when the user gives another rate."""
    if entry.stretch is None or entry.stretch == stretch:
        return entry
    factor = stretch / entry.stretch
    seizures = tuple(Seizure(s.onset_s * factor, s.end_s * factor) for s in entry.seizures)
    return replace(entry, seizures=seizures, stretch=stretch)


def usable(
    dataset: Dataset, options: ReadOptions, skip_unusable: bool
) -> tuple[Dataset, list[tuple[Entry, str]]]:
    """The files that have the channel, with their true lengths; and the others, with the reason."""
    entries, skipped, header_starts = [], [], {}
    for entry in progress(dataset.entries, len(dataset.entries), "checking files"):
        try:
            recording = entry.open(options)
            signal = select_signal(recording, entry.options(options))
        except EdgeError as error:
            if not (skip_unusable or left_out_mark(entry.path).exists()):
                raise EdgeError(f"{error} Or leave such files out with --skip-unusable.") from None
            skipped.append((entry, str(error).splitlines()[0].replace(str(entry.path), "it")))
            continue
        entry = _stretched(entry, recording.stretch)
        if problem := _shortfall(entry, duration_s := signal.length / signal.rate_hz):
            warn(problem)
        if recording.start:
            header_starts[entry.path] = recording.start.replace(tzinfo=UTC).timestamp()
        entries.append(replace(entry, duration_s=duration_s))
    if not entries:
        raise EdgeError(
            f"{dataset.path} has no usable file. For {skipped[0][0].path}: {skipped[0][1]}"
        )
    made_up_dates = dataset.layout == "Siena"
    if not (dataset.needs_clock or dataset.clips or made_up_dates):
        entries = with_header_clocks(entries, header_starts)
    return with_dates_for_days(replace(dataset, entries=entries), warn), skipped
