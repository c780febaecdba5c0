"""Helsinki: each expert's labels, a column for each infant and a row for each second."""

import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from edge.common.arrays import Array, runs
from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.datasets.dataset import Dataset, Entry, find_files
from edge.recordings.numbers import to_number
from edge.recordings.recording import Seizure
from edge.recordings.table import find_separator, split_rows


@lru_cache(maxsize=256)
def _value(cell: str) -> float:
    try:
        return to_number(cell.replace(",", "."))
    except ValueError:
        return -1


def _read_expert(path: Path) -> dict[int, Array]:
    lines = read_text(path).split("\n")
    infants: dict[int, int] = {}
    table = []
    for line, row in split_rows(lines, find_separator(lines[:200], path), path):
        values = [_value(cell) for cell in row]
        if not infants:  # anything above the row of infants' numbers is a title
            numbers = {i: int(v) for i, v in enumerate(values) if 1 <= v < 1e6}
            if len(set(numbers.values())) == len(numbers) and not {-1, 0} & set(values):
                infants = numbers
            continue
        if any(not math.isnan(value) for i, value in enumerate(values) if i not in infants):
            raise EdgeError(
                f"{path}, line {line}: a column of labels has no infant's number. Add it."
            )
        table.append([values[i] if i < len(values) else np.nan for i in infants])
        if any(not math.isnan(value) and value not in (0, 1) for value in table[-1]):
            raise EdgeError(f"{path}, line {line}: a label is not 0, 1 or empty. Correct it.")
    if not table:
        raise EdgeError(
            f"{path} has no row of infants' numbers with labels below. Download it again."
        )
    labels = {}
    for infant, column in zip(infants.values(), np.array(table).T, strict=True):
        seconds = int(np.count_nonzero(~np.isnan(column)))
        if np.isnan(column[:seconds]).any():
            raise EdgeError(
                f"{path}: infant {infant} has an empty second among the labels. Fill it in."
            )
        labels[infant] = column[:seconds]
    return labels


def read_helsinki(root: Path, experts: str) -> Dataset | None:
    """`experts` is majority, all (who must then agree), or one expert's letter."""
    found = find_files(root, r"annotations_2017_[ABC](_fixed)?\.csv", 1)
    files = {path.stem[17].upper(): path for path in sorted(found, key=lambda p: len(p.name))}
    if not files:
        return None
    every = ["A", "B", "C"] if root.is_dir() else [*files]
    letters = [experts] if experts in ("A", "B", "C") else every
    if missing := [letter for letter in letters if letter not in files]:
        raise EdgeError(
            f"{root} lacks annotations_2017_{missing[0]}.csv. Download it, or choose one expert "
            f"with --experts {next(iter(files))}."
        )
    tables = [_read_expert(files[letter]) for letter in letters]
    if any(table.keys() != tables[0].keys() for table in tables):
        raise EdgeError(f"{root}: the experts' files list different infants. Download them again.")
    signals = {path.name.lower(): path for path in find_files(root, r"eeg\d+\.edf", 2)}
    dataset = Dataset(root, "Helsinki", label_files=set(found))
    for infant in tables[0]:
        lengths = {len(table[infant]) for table in tables}
        if len(lengths) > 1:
            dataset.problems.append(
                f"Infant {infant}: the experts' labels differ in length; the shortest is used."
            )
        votes = np.sum([table[infant][: min(lengths)] for table in tables], axis=0)
        needed = len(tables) if experts == "all" else len(tables) // 2 + 1
        seizures = tuple(Seizure(start, end) for start, end in runs(votes >= needed).tolist())
        path = signals.get(name := f"eeg{infant}.edf", found[0].parent / name)
        dataset.add(Entry(path, f"infant {infant}", seizures, min(lengths)))
    return dataset
