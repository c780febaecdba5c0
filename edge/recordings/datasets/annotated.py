"""Recordings that carry their own labels, inside them or in a file beside them."""

import glob
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_head
from edge.recordings.annotations import Labelled, seizures_from
from edge.recordings.board_run import FELT, MARKED_FALSE
from edge.recordings.datasets.bids import is_a_models, read_events, warn_of_a_models_events
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.datasets.tuh import TUH_SUFFIXES, read_tuh_labels
from edge.recordings.datasets.wfdb import read_seizures
from edge.recordings.files import ANNOTATED_SUFFIXES, EDF_SUFFIXES, header_of, open_recording
from edge.recordings.recording import Annotation, Seizure, Source

_MOST_ANNOTATION_BYTES = 4 << 20
LABEL_FILE = (
    r".+\.(csv_bi|tse|tse_bi|lbl|lbl_bi|seizures|evt|ann|annot|atr)"
    r"|.*(events?|labels?|annot\w*|seizures?-list|summary|markers?|_a\d).*\.(csv|tsv|txt|xlsx?|xml|mat)"
    r"|seizures?\.(csv|tsv|txt|xlsx?)"
)
"""What the name of a file of labels tends to be."""


def _base_name(path: Path) -> str:
    """`night-PSG.edf`, `night-Events.edf` and `night.edf` are all `night`."""
    return re.sub(r"[-_. ]+[A-Za-z]+$", "", path.stem)


def _holds_annotations_alone(path: Path) -> bool:
    if path.suffix.lower() not in EDF_SUFFIXES:
        return False
    try:
        return path.stat().st_size <= _MOST_ANNOTATION_BYTES and not open_recording(path).labels
    except (EdgeError, OSError):
        return False


def _sidecar(path: Path) -> Path | None:
    """One that a model wrote comes last, so that it hides no labels."""
    bids = path.with_name(re.sub(r"(_i?eeg)?\.[^_]*$", "_events.tsv", path.name))
    named = [Path(f"{path}.seizures"), *(path.with_suffix(s) for s in TUH_SUFFIXES), bids]
    found = [file for file in named if file.is_file() and file != path]
    if found and not (found[0] == bids and is_a_models(bids)):
        return found[0]
    names = {_base_name(path), path.stem}
    alike = path.parent.glob(f"{glob.escape(_base_name(path))}*")
    others = sorted(file for file in alike if _base_name(file) in names and file != path)
    return next(filter(_holds_annotations_alone, others), found[0] if found else None)


def _from_edf(sidecar: Path, source: Source) -> list[Annotation]:
    other = open_recording(sidecar)
    later_s = (other.start - source.start).total_seconds() if other.start and source.start else 0
    return [replace(note, onset_s=note.onset_s + later_s) for note in other.annotations()]


def labels_of(source: Source, pattern: re.Pattern[str] | None = None) -> Labelled:
    """From a file of labels beside the recording, or else from its own annotations."""
    sidecar = _sidecar(source.path) if source.path.is_file() else None
    origin = sidecar or source.path
    if sidecar is None:
        annotations = list(source.annotations())
    elif sidecar.suffix == ".seizures":
        return Labelled(read_seizures(sidecar), source=sidecar)
    elif sidecar.suffix.lower() in EDF_SUFFIXES:
        annotations = [*source.annotations(), *_from_edf(sidecar, source)]
    elif sidecar.suffix == ".tsv":
        annotations = read_events(sidecar)[0] or []
        warn_of_a_models_events(sidecar, annotations, pattern)
        if is_a_models(sidecar):
            are_taken = pattern and any(pattern.search(note.text) for note in annotations)
            origin = sidecar if are_taken else source.path
            annotations += source.annotations()
    else:
        annotations = read_tuh_labels(sidecar)[0]
    return seizures_from(annotations, source.duration_s(), origin, pattern)


def _marked(source: Source, text: str) -> tuple[Seizure, ...]:
    """By the wearer's button."""
    notes = (note for note in source.annotations() if note.text == text)
    return tuple(Seizure(note.onset_s, note.onset_s + note.duration_s) for note in notes)


def add_recording(
    dataset: Dataset, source: Source, patient: str, pattern: re.Pattern[str] | None
) -> None:
    """With the labels that are in it, or beside it."""
    labelled = labels_of(source, pattern)
    stretch = source.stretch if labelled.source == source.path else None
    if labelled.source and labelled.source != source.path:
        dataset.label_files.add(labelled.source)
    entry = Entry(source.path, patient, dataset.note_texts(labelled), stretch=stretch)
    if source.path.suffix.lower() == ".bdf":
        rejected, unsure = _marked(source, MARKED_FALSE), _marked(source, FELT)
        entry = replace(entry, rejected=rejected, unsure=unsure, is_marked_by_button=True)
    dataset.add(entry)


def looks_like_labels(file: Path) -> bool:
    """By its name, or by its first line. A model's own events do not."""
    with suppress(EdgeError):
        if file.suffix == ".tsv" and is_a_models(file):
            return False
    if re.fullmatch(LABEL_FILE, file.name, re.I):
        return True
    is_table = file.suffix.lower() in (".csv", ".tsv", ".txt") and file.is_file()
    first_line = read_head(file).replace(b"\0", b"").partition(b"\n")[0] if is_table else b""
    return bool(re.search(rb"onset|start.*\b(end|stop|duration)", first_line, re.IGNORECASE))


def warn_of_other_labels(path: Path) -> None:
    """Files of the recording's own name that look like labels, and are not read."""
    for file in path.parent.iterdir() if path.is_file() else ():
        own = file.name.startswith((f"{path.stem}.", f"{path.stem}_", f"{path.stem}-"))
        if own and file not in (path, _sidecar(path)) and looks_like_labels(file):
            warn(
                f"{file} looks like labels, but is not read. Put its seizures in a table of labels."
            )


def read_annotated(root: Path, pattern: re.Pattern[str] | None) -> Dataset | None:
    """Each folder is a patient."""
    dataset, without_signal = Dataset(root, "EDF+ annotations"), []
    for path in find_files(root, rf".+({'|'.join(map(re.escape, ANNOTATED_SUFFIXES))})"):
        if header_of(path) != path and root.is_dir():
            continue
        patient = path.absolute().parent.name
        try:
            source = open_recording(path)
        except EdgeError:
            dataset.add(Entry(path, patient))  # the check of the signal files reports it
            continue
        if source.labels:
            add_recording(dataset, source, patient, pattern)
        else:
            without_signal.append(path)
    dataset.problems += [
        f"{path.name} holds annotations and no signal, and is not read. Name it after its"
        " recording, as night-Events.edf is after night.edf."
        for path in without_signal
        if path not in dataset.label_files
    ]
    if any(entry.path.suffix.lower() not in (".edf", ".bdf") for entry in dataset.entries):
        dataset.layout = "annotated recordings"
    return dataset if dataset.entries else None
