"""Recognising a data set, and checking its signal files against its labels."""

from dataclasses import replace
from datetime import UTC
from functools import partial
from itertools import pairwise
from pathlib import Path

from edge.common.console import progress, warn
from edge.common.errors import EdgeError
from edge.recordings.datasets.bids import read_bids
from edge.recordings.datasets.chbmit import read_chbmit
from edge.recordings.datasets.clips import read_bonn, read_clip_folders, read_kaggle
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.datasets.helsinki import read_helsinki
from edge.recordings.datasets.own import read_annotated, read_label_table
from edge.recordings.datasets.siena import read_siena
from edge.recordings.datasets.wfdb import read_seizures
from edge.recordings.files import open_recording, select_signal
from edge.recordings.recording import ReadOptions, Recording, Seizure

_SLACK_S = 2


def find_labels(path: Path, experts: str = "majority") -> Dataset | None:
    """A data set whose labels lie outside its signal files."""
    if not path.exists():
        raise EdgeError(f"{path} does not exist. Check the path.")
    helsinki = partial(read_helsinki, experts=experts)
    readers = (read_label_table, read_chbmit, read_siena, helsinki, read_bids, read_kaggle)
    for reader in (*readers, read_clip_folders, read_bonn):
        if dataset := reader(path):
            return dataset
    return None


def open_dataset(path: Path, experts: str = "majority") -> Dataset:
    dataset = find_labels(path, experts) or read_annotated(path)
    if dataset is None or not dataset.entries:
        raise EdgeError(
            f"{path} is not a data set that is recognised. Give CHB-MIT, BIDS, Siena, Helsinki, "
            "Kaggle or Bonn as downloaded; EDF+ files with annotations; folders of clips, one "
            "named `seizure`; or a CSV with the columns file, patient, onset and end."
        )
    return dataset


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
            duration_s = open_recording(entry.path, rate_hz or entry.rate_hz).duration_s()
            result.problems += filter(None, [_shortfall(entry, duration_s)])
            entry = replace(entry, duration_s=entry.duration_s or duration_s)
        except EdgeError as error:
            result.problems.append(str(error))
        result.entries.append(entry)
    return result


def usable(
    dataset: Dataset, options: ReadOptions, skip_unusable: bool
) -> tuple[Dataset, list[tuple[Entry, str]]]:
    """The files that have the channel, with their true lengths; and the others, with the reason."""
    entries, skipped, header_starts = [], [], {}
    for entry in progress(dataset.entries, len(dataset.entries), "checking files"):
        try:
            recording = open_recording(entry.path, entry.options(options).rate_hz)
            signal = select_signal(recording, entry.options(options))
        except EdgeError as error:
            if not skip_unusable:
                raise EdgeError(f"{error} Or leave such files out with --skip-unusable.") from None
            skipped.append((entry, str(error).splitlines()[0].replace(str(entry.path), "it")))
            continue
        if problem := _shortfall(entry, duration_s := signal.length / signal.rate_hz):
            warn(problem)
        if recording.start:
            header_starts[entry.path] = recording.start.replace(tzinfo=UTC).timestamp()
        entries.append(replace(entry, duration_s=duration_s))
    if not entries:
        raise EdgeError(
            f"{dataset.path} has no usable file. For {skipped[0][0].path}: {skipped[0][1]}"
        )
    if not (
        dataset.needs_clock or dataset.clips or dataset.layout == "Siena"
    ):  # its dates are made up
        entries = _with_header_clocks(entries, header_starts)
    return replace(dataset, entries=entries), skipped


def _with_header_clocks(entries: list[Entry], starts: dict[Path, float]) -> list[Entry]:
    """Uses the files' own start times for each patient whose files they keep apart. Anonymised
    files often all claim the same start."""
    trusted = set()
    for patient in {entry.patient for entry in entries}:
        own = [entry for entry in entries if entry.patient == patient]
        if all(entry.start_s is None and entry.path in starts for entry in own):
            spans = sorted((starts[entry.path], entry.duration_s or 0) for entry in own)
            if all(
                b >= a + max(length / 2, length - 60) for (a, length), (b, _) in pairwise(spans)
            ):
                trusted.add(patient)
    return [replace(e, start_s=starts[e.path]) if e.patient in trusted else e for e in entries]


def seizures_of(recording: Recording) -> list[Seizure]:
    """From a WFDB file beside the recording, or else from its own annotations."""
    sidecar = Path(f"{recording.path}.seizures")
    return read_seizures(sidecar) if sidecar.is_file() else recording.seizures()
