"""Text with a channel on each line. One line at a time is held in memory."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.formats.text_layout import advances
from edge.recordings.numbers import clean, is_blank, is_comment, is_number, is_time, to_number
from edge.recordings.rates import settle_rate
from edge.recordings.recording import Signal, Source

_FEWEST_SAMPLES, _MOST_CHANNELS = 100, 300


def _lines(path: Path) -> Iterator[str]:
    with open_text(path, may_have_noise=True) as file:
        filled = (line.strip() for line in file if line.strip() and not is_comment(line))
        yield from (line.strip("[]") for line in filled)


def _cells(line: str) -> tuple[list[str], str]:
    """And the decimal mark."""
    separator = next((mark for mark in "\t;|" if mark in line), None)
    if separator is None and (re.search(r"\d ", line[:200]) or "," not in line):
        return line.split(), "," if "," in line else "."
    decimal, separator = "," if separator and "," in line else ".", separator or ","
    return line.rstrip(separator).split(separator), decimal


def _refuse_windows(path: Path) -> None:
    """Such rows begin with times that advance, or overlap the row before."""
    rows = [_cells(line)[0] for line in islice(_lines(path), 6)]
    rows = [row for row in rows if len(row) >= _FEWEST_SAMPLES and all(map(is_number, row[1:50]))]
    firsts = [row[0] for row in rows]
    are_times = all(is_time(cell) or re.fullmatch(r"\d{10,19}(\.\d*)?", cell) for cell in firsts)
    overlaps = [
        len(set(before[-12:])) > 6 and f",{','.join(before[-12:])}," in ",".join(after)
        for before, after in pairwise(rows)
    ]
    if len(rows) > 2 and ((are_times and advances(firsts, ".")) or all(overlaps)):
        raise EdgeError(
            f"{path}: each row is a window of samples, and not a channel. Save each sample once, in"
            " a row of its own with a column for each channel."
        )


def has_channels_in_rows(path: Path) -> bool:
    """Far more cells on a line than there are lines."""
    with open_text(path, may_have_noise=True) as file:
        starts = (line for line in islice(iter(lambda: file.readline(1 << 16), ""), 20))
        longest = max((len(_cells(line)[0]) for line in starts if not is_comment(line)), default=0)
    if longest < _FEWEST_SAMPLES:
        return False
    count = sum(1 for _ in islice(_lines(path), _MOST_CHANNELS + 1))
    return count <= _MOST_CHANNELS and longest > 2 * count


def open_rows(path: Path, rate_hz: float | None) -> Source:
    _refuse_windows(path)
    rows: dict[int, str] = {}
    named, length = False, 0
    for number, line in enumerate(_lines(path)):
        cells, decimal = _cells(line)
        if len(cells) < _FEWEST_SAMPLES or not any(map(is_number, cells[1:50])):
            continue  # a title, or the samples' names
        if advances(cells[1:600], decimal):
            continue  # their numbers, or their times
        named = not (is_number(cells[0]) or is_blank(cells[0]))
        rows[number] = clean(cells[0]) if named else str(len(rows) + 1)
        length = max(length, len(cells) - named)
    if not rows:
        raise EdgeError(f"{path} has no line of samples. Check that it is the right file.")

    @lru_cache(maxsize=2)
    def values(index: int) -> Floats:
        cells, decimal = _cells(next(islice(_lines(path), list(rows)[index], None)))
        try:
            found = np.array([to_number(cell, decimal) for cell in cells[named:]])
        except ValueError as error:
            raise EdgeError(
                f"{path}: channel {index + 1} holds something that is not a number ({error})."
                " Correct it, or write NaN for a missing sample."
            ) from None
        found[~(np.abs(found) < 1e30)] = np.nan
        return np.pad(found, (0, max(length - len(found), 0)), constant_values=np.nan)

    rate = partial(settle_rate, path, None, rate_hz)

    def signal(index: int) -> Signal:
        return Signal(rate(), length, lambda start, stop: values(index)[start:stop].copy())

    return Source(path, tuple(rows.values()), lambda: length / rate(), signal)
