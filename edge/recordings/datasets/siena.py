"""Siena: a typed list of seizures for each patient, with times of day."""

import re
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.datasets.chbmit import DAY_S
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.recording import Seizure

_TIME = re.compile(r"([0-9]{1,2})[.:]([0-9]{2})[.:]([0-9]{2})")


def _signal_file(folder: Path, name: str) -> Path:
    """The lists have slips, such as PNO6-1.edf for PN06-1.edf and PN01.edf for PN01-1.edf."""
    name = re.sub(r"^PNO", "PN0", re.split(r"[/\\]", name)[-1])
    other = folder / re.sub(r"-?\.edf$", "-1.edf", name)
    return other if not (folder / name).exists() and other.exists() else folder / name


def _read_list(path: Path) -> dict[Path, dict[str, list[int]]]:
    files: dict[Path, dict[str, list[int]]] = {}
    current = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        key, _, value = line.partition(":")
        key, value = " ".join(key.lower().split()), re.sub(r"\s", "", value)
        if key == "file name":
            current = files.setdefault(_signal_file(path.parent, value), {})
        elif kind := re.fullmatch(r"(registration |seizure )?(start|end) time", key):
            if current is None or not (time := _TIME.search(value)):
                raise EdgeError(
                    f"{path}, line {number}: expected a file name, then times as hh.mm.ss."
                    " Correct it."
                )
            name = ("file " if kind[1] == "registration " else "") + kind[2]
            current.setdefault(name, []).append(
                3600 * int(time[1]) + 60 * int(time[2]) + int(time[3])
            )
    return files


def read_siena(root: Path) -> Dataset | None:
    lists = find_files(root, r"seizures-list-.+\.txt", 3)
    dataset = Dataset(root, "Siena")
    for path in lists:
        for file, times in _read_list(path).items():
            starts, ends = times.get("start", []), times.get("end", [])
            if len(starts) != len(ends) or "file start" not in times:
                raise EdgeError(f"{path}: {file.name} lacks a start or an end time. Fill it in.")
            zero = times["file start"][0]
            duration_s = (times["file end"][0] - zero) % DAY_S if "file end" in times else None
            seizures = tuple(
                Seizure(onset := (start - zero) % DAY_S, onset + (end - start) % DAY_S)
                for start, end in zip(starts, ends, strict=True)
            )
            dataset.add(Entry(file, path.stem[len("seizures-list-") :], seizures, duration_s))
    return dataset if lists else None
