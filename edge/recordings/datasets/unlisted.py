"""Recordings in a folder that its table of labels does not list, such as last night's."""

import re
from dataclasses import replace
from datetime import UTC
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.words import first_few
from edge.recordings.datasets.annotated import add_recording, looks_like_labels
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.files import SIGNAL_SUFFIXES, header_of, open_recording

_LEAST_BYTES = 8192
"""A smaller file is a note, or holds annotations alone."""


def unlisted(dataset: Dataset) -> list[Path]:
    """A table that is given by its own name is a choice of files, unless a review saved it."""
    listed = {entry.path.resolve() for entry in dataset.entries}
    pattern = rf".+({'|'.join(map(re.escape, SIGNAL_SUFFIXES))})"
    if dataset.layout == "label table" and dataset.path.is_dir():
        found = find_files(dataset.path, pattern)
    else:
        folders = sorted({path.parent for path in dataset.review_times})
        found = [path for folder in folders for path in find_files(folder, pattern, 0)]
    return [
        path
        for path in found
        if path.resolve() not in listed and path not in dataset.label_files and path.is_file()
        if path.stat().st_size >= _LEAST_BYTES and header_of(path) == path
        if not looks_like_labels(path)
    ]


def note_of_unlisted(dataset: Dataset, paths: list[Path]) -> str:
    return (
        f"The table of labels in {dataset.path} leaves out {first_few([p.name for p in paths])}."
        " To read those too, give them after it, or put the table in their folder and give that to"
        " `edge review`."
    )


def with_unlisted(dataset: Dataset, given: set[Path], pattern: re.Pattern[str] | None) -> Dataset:
    """Each is read as a listed file beside it is. Those that are `given` are read anyway."""
    paths = unlisted(dataset)
    problems = [each for each in dataset.problems if each != note_of_unlisted(dataset, paths)]
    whole = replace(dataset, entries=list(dataset.entries), problems=problems)
    beside = {entry.path.resolve().parent: entry for entry in dataset.entries}
    for path in (path for path in paths if path.resolve() not in given):
        like = beside.get(path.resolve().parent, Entry(path, path.absolute().parent.name))
        try:
            source = open_recording(path, like.rate_hz if like.path.suffix == path.suffix else None)
            source.duration_s()
        except EdgeError as error:
            warn(f"{path} is not in the table of labels, and is left out. {error}")
            continue
        warn(f"{path} is not in the table of labels yet. It is shown too.")
        add_recording(whole, source, like.patient, pattern)
        new = replace(whole.entries.pop(), channel=like.channel if source.labels[1:] else None)
        if like.path.suffix == path.suffix:
            new = replace(new, rate_hz=like.rate_hz, uv_per_value=like.uv_per_value)
        if like.start_s is not None and source.start:
            start_s = source.start.replace(tzinfo=UTC).timestamp()
            if not any(each.start_s == start_s for each in whole.entries):  # as if anonymised
                new = replace(new, start_s=start_s)
        whole.entries.append(new)
    return whole
