"""Sets of labelled clips: Bonn, Kaggle's prediction clips, and folders named after their class."""

import re
from dataclasses import replace
from pathlib import Path

from edge.common.errors import EdgeError
from edge.recordings.annotations import names_seizure
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.files import SIGNAL_SUFFIXES
from edge.recordings.formats.arrays import read_mat

BONN_RATE_HZ = 173.61
_BONN_LETTERS = dict(zip("ABCDE", "ZONFS", strict=True))
_SIGNAL = rf"(?!readme|licen[cs]e).+({'|'.join(map(re.escape, SIGNAL_SUFFIXES))})"


def _bonn_set(path: Path) -> str | None:
    """From a name such as S001.txt or E001.txt, or else from a folder such as `set E`."""
    named = re.fullmatch(r"([A-FZONS])\d{3}", path.stem.upper())
    folder = re.fullmatch(r"(?:SET[ _-]?)?([A-FZONS])(?:[ _-][ZONFS])?", path.parent.name.upper())
    letter = found[1] if (found := named or folder) else None
    return letter and _BONN_LETTERS.get(letter, letter)


def read_bonn(root: Path) -> Dataset | None:
    files = find_files(root, r"(?!readme).+\.txt", 2)
    clips = [(path, name) for path in files if (name := _bonn_set(path))]
    if not clips or not root.is_dir():
        return None
    entries = [
        Entry(path, f"set {name}", rate_hz=BONN_RATE_HZ, positive=name == "S")
        for path, name in sorted(clips, key=lambda clip: clip[1])
    ]
    return Dataset(root, "Bonn", entries, clips="detect")


def read_kaggle(root: Path) -> Dataset | None:
    pattern = r"(.+)_(preictal|interictal)_segment_(\d+)\.mat"
    dataset = Dataset(root, "Kaggle", clips="predict")
    for path in find_files(root, pattern, 3) if root.is_dir() else ():
        patient, kind, number = re.findall(pattern, path.name, re.IGNORECASE)[0]
        try:
            fields = read_mat(path)
        except EdgeError:
            fields = {}  # the check of the signal files reports it
        place, length = fields.get("sequence"), fields.get("data_length_sec")
        place = place if isinstance(place, int | float) else (int(number) - 1) % 6 + 1
        segment = f"{patient} {kind} {int(number) - place:g}"  # an hour's six clips
        entry = Entry(path, patient, positive=kind.lower() == "preictal", segment=segment)
        duration_s = length if isinstance(length, int | float) else None
        dataset.entries.append(replace(entry, duration_s=duration_s))
    return dataset if dataset.entries else None


def read_clip_folders(root: Path) -> Dataset | None:
    """Clips in a folder named `seizure` or `preictal` are positive, those in the others not."""
    inside = sorted(root.iterdir()) if root.is_dir() else []
    folders = [path for path in inside if path.is_dir() and path.name[0] not in "._"]
    seizure = [f for f in folders if names_seizure(f.name) and not re.search(r"\d", f.name)]
    before = [f for f in folders if re.fullmatch(r"pre[ _-]?ictal", f.name.lower())]
    if not (positive := seizure or before):
        return None
    entries = [
        Entry(path, "unknown", positive=folder in positive)
        for folder in folders
        for path in find_files(folder, _SIGNAL, 2)
    ]
    return Dataset(root, "clips", entries, clips="detect" if seizure else "predict")
