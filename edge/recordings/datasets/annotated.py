"""Recordings that carry their own labels, inside them or in a file beside them."""

import re
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.annotations import Labelled, seizures_from
from edge.recordings.datasets.bids import read_events
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.datasets.tuh import TUH_SUFFIXES, read_tuh_labels
from edge.recordings.datasets.wfdb import read_seizures
from edge.recordings.files import ANNOTATED_SUFFIXES, open_recording
from edge.recordings.formats.mne_files import header_of
from edge.recordings.recording import Source

LABEL_FILE = (
    r".+\.(csv_bi|tse|tse_bi|lbl|lbl_bi|seizures|evt|ann|annot)"
    r"|.*(events?|labels?|annot\w*|seizures?-list|summary|markers?|_a\d).*\.(csv|tsv|txt|xlsx?|xml|mat)"
    r"|seizures?\.(csv|tsv|txt|xlsx?)"
)
"""What the name of a file of labels tends to be."""


def _sidecar(path: Path) -> Path | None:
    bids = path.with_name(re.sub(r"(_i?eeg)?\.[^_]*$", "_events.tsv", path.name))
    beside = [Path(f"{path}.seizures"), *(path.with_suffix(s) for s in TUH_SUFFIXES), bids]
    return next((file for file in beside if file.is_file() and file != path), None)


def labels_of(source: Source, pattern: re.Pattern[str] | None = None) -> Labelled:
    """From a file beside the recording, or else from its own annotations."""
    sidecar = _sidecar(source.path) if source.path.is_file() else None
    if sidecar is None:
        annotations = source.annotations()
    elif sidecar.suffix == ".seizures":
        return Labelled(read_seizures(sidecar))
    elif sidecar.suffix == ".tsv":
        annotations = read_events(sidecar)[0] or []
    else:
        annotations = read_tuh_labels(sidecar)[0]
    return seizures_from(annotations, source.duration_s(), sidecar or source.path, pattern)


def warn_of_other_labels(path: Path) -> None:
    """Files of the recording's own name that look like labels, and are not read."""
    for file in path.parent.iterdir() if path.is_file() else ():
        own = file.name.startswith((f"{path.stem}.", f"{path.stem}_", f"{path.stem}-"))
        if own and file not in (path, _sidecar(path)) and re.fullmatch(LABEL_FILE, file.name, re.I):
            warn(
                f"{file} looks like labels, but is not read. Put its seizures in a table of labels."
            )


def read_annotated(root: Path, pattern: re.Pattern[str] | None) -> Dataset | None:
    """Each folder is a patient."""
    dataset = Dataset(root, "EDF+ annotations")
    for path in find_files(root, rf".+({'|'.join(map(re.escape, ANNOTATED_SUFFIXES))})"):
        if header_of(path) != path and root.is_dir():
            continue
        try:
            source = open_recording(path)
        except EdgeError:
            source = None  # the check of the signal files reports it
        seizures = dataset.note_texts(labels_of(source, pattern)) if source else ()
        dataset.label_files.update(filter(None, [_sidecar(path)]))
        dataset.add(Entry(path, path.absolute().parent.name, seizures))
    if any(entry.path.suffix.lower() not in (".edf", ".bdf") for entry in dataset.entries):
        dataset.layout = "annotated recordings"
    return dataset if dataset.entries else None
