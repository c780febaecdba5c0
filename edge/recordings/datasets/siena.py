"""Siena: a typed list of seizures for each patient, with times of day.

The lists have slips of the pen. Each correction goes into the data set's problems.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.formats.edf_header import read_start
from edge.recordings.recording import Seizure
from edge.recordings.stamps import DAY_S

_TIME = re.compile(r"([0-9]{1,2})[.:]([0-9]{2})[.:]([0-9]{2})")
_KNOWN_SLIPS = {
    ("PN00-3.edf", "end", "19.29.29"): "18.29.29",  # as SzCORE's converter, epilepsy2bids, has it
    ("PN14-3.edf", "file start", "16.17.45"): "19.17.45",  # as the file's header has it
}


@dataclass
class _Listed:
    """Seconds of the day, by what they are the times of."""

    times: dict[str, list[int]] = field(default_factory=dict)
    corrections: list[str] = field(default_factory=list)


def _seconds(text: str) -> int:
    hours, minutes, seconds = map(int, re.split("[.:]", text))
    return 3600 * hours + 60 * minutes + seconds


def _written(seconds: int) -> str:
    return f"{seconds // 3600:02}.{seconds // 60 % 60:02}.{seconds % 60:02}"


def _signal_file(folder: Path, name: str) -> Path:
    """Such as PN06-1.edf for PNO6-1.edf, and PN01-1.edf for PN01.edf."""
    name = re.sub(r"^PNO", "PN0", name)
    other = folder / re.sub(r"-?\.edf$", "-1.edf", name)
    misspelt = name in ("PN01.edf", "PN11-.edf") or other.exists()
    return other if misspelt and not (folder / name).exists() else folder / name


def _read_list(path: Path) -> dict[Path, _Listed]:
    files: dict[Path, _Listed] = {}
    file = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        key, _, value = line.partition(":")
        key, value = " ".join(key.lower().split()), re.sub(r"\s", "", value)
        if key == "file name":
            file = _signal_file(path.parent, name := re.split(r"[/\\]", value)[-1])
            corrections = [] if file.name == name else [f"it is listed as {name}"]
            files.setdefault(file, _Listed(corrections=corrections))
        elif kind := re.fullmatch(r"(registration |seizure )?(start|end) time", key):
            times = [match[0] for match in _TIME.finditer(value)]
            if file is None or not times:
                raise EdgeError(
                    f"{path}, line {number}: expected a file name, then times as hh.mm.ss."
                    " Correct it."
                )
            what = f"file {kind[2]}" if kind[1] == "registration " else kind[2]
            time = _KNOWN_SLIPS.get((file.name, what, times[0]), times[0])
            if time != times[0]:
                files[file].corrections.append(f"the {what} time {times[0]} is a slip for {time}")
            if len(times) > 1:
                both = " and ".join(times)
                files[file].corrections.append(f"of the {what} times {both}, the first is taken")
            files[file].times.setdefault(what, []).append(_seconds(time))
    return files


def _entry(file: Path, listed: _Listed, path: Path) -> Entry:
    starts, ends = listed.times.get("start", []), listed.times.get("end", [])
    if len(starts) != len(ends) or "file start" not in listed.times:
        raise EdgeError(f"{path}: {file.name} lacks a start or an end time. Fill it in.")
    zero = listed.times["file start"][0]
    if (header := read_start(file)) and (true := _seconds(f"{header:%H.%M.%S}")) != zero:
        correction = f"it starts at {_written(true)} by its header, not at {_written(zero)}"
        listed.corrections.append(correction)
        zero = true
    duration_s = next(((end - zero) % DAY_S for end in listed.times.get("file end", ())), None)
    seizures = tuple(
        Seizure(onset := (start - zero) % DAY_S, onset + (end - start) % DAY_S)
        for start, end in zip(starts, ends, strict=True)
    )
    return Entry(file, path.stem[len("seizures-list-") :], seizures, duration_s)


def read_siena(root: Path) -> Dataset | None:
    lists = find_files(root, r"seizures-list-.+\.txt", 3)
    dataset = Dataset(root, "Siena", label_files=set(lists))
    for path in lists:
        for file, listed in _read_list(path).items():
            dataset.add(_entry(file, listed, path))
            dataset.problems += [f"{file.name} is corrected: {c}." for c in listed.corrections]
    return dataset if lists else None
