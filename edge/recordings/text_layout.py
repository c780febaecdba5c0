"""What the first lines of a text recording show: separator, decimal mark, header and columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.numbers import (
    clean,
    decimal_mark,
    is_blank,
    is_comment,
    is_number,
    is_time,
    to_number,
)
from edge.recordings.recording import check_size
from edge.recordings.table import column_key, find_separator, split_rows

_LINES_TO_SNIFF = 600
_TIME_NAME = re.compile(
    r"(t|time|timestamps?|seconds|secs?|millis|micros|elapsed|datetime)(ms|us)?"
)
_INDEX_NAME = re.compile(r"(sample)?(index|idx|number|no|n|counter)|samples?|")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)\W{0,8}(?:hz\W*)?(\d+(?:[.,]\d+)?) *(k?)", re.I
)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    first_line: int
    header: list[str]
    signals: dict[int, str]
    """The label of each column that holds a signal."""
    clock: int | None
    """The column of times, or of sample numbers."""
    rate_hz: float | None
    openbci: bool

    @property
    def clock_name(self) -> str:
        return self.header[self.clock] if self.header and self.clock is not None else ""


def _holds_data(row: list[str]) -> bool:
    cells = [cell for cell in row if clean(cell)]
    numeric = sum(is_number(c) or is_time(c) or is_blank(c) for c in cells)
    return 2 * numeric > len(cells) or (2 * numeric == len(cells) > 0 and is_number(cells[0]))


def _advances(cells: list[str], decimal: str) -> bool:
    """Times and sample numbers climb in even steps, which no signal does for long."""
    if all(map(is_time, cells)):
        return True
    try:
        values = np.array([to_number(cell, decimal) for cell in cells])
    except ValueError:
        return False
    if len(values) < 3 or not np.all(np.abs(values) < 1e30):
        return False
    steps = np.diff(values)
    wraps = (values[1:] == 0) & (values[:-1] >= 63)
    return bool(
        np.all((steps >= 0) | wraps) and np.mean(steps > 0) > (0.05 if len(steps) > 99 else 0.9)
    )


def _one_column_with_commas(lines: list[str], header: str, path: Path) -> bool:
    """`12,5` is one number or two."""
    lines = [line.strip() for line in lines]
    if not all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line) for line in lines):
        return False
    if header:
        return "," not in header
    pairs = [line.partition(",") for line in lines]
    if any(not mark or whole == "-0" or re.match(r"0\d", part) for whole, mark, part in pairs):
        return True
    if _advances([whole for whole, _, _ in pairs], "."):
        return False
    if any(line.startswith("-") for line in lines):
        return True
    raise EdgeError(
        f"{path}: a line such as {lines[0]} is either two columns or a number with a decimal "
        "comma. Add a header line that names the column or columns."
    )


def _separator(lines: list[str], path: Path) -> str:
    filled = [line for line in lines if line.strip(" \t\n,;")]
    is_text = [bool(re.search(r"[^\W\d_]{2}", line.lower().replace("nan", ""))) for line in filled]
    numeric = [line for line, text in zip(filled, is_text, strict=True) if not text]
    separator = find_separator(numeric if len(numeric) > len(filled) / 2 else filled, path)
    if separator == "," and numeric:
        first = filled.index(numeric[0])
        if _one_column_with_commas(numeric, filled[first - 1] if first else "", path):
            return ";"
        if all(re.fullmatch(r"\s*([+-]?\d+(,\d+)?(\s+|$)){2,}", line) for line in numeric):
            return " "
    return separator


def _header(above: list[list[str]], width: int) -> list[str]:
    """The names above the data. A row of units below them is joined on."""
    rows = [[clean(cell) for cell in row] for row in above[-2:]]
    rows = [row[:width] for row in rows if len(row) >= width and not any(row[width:])]
    if not rows or sum(map(bool, rows[-1])) < width - 1:
        return []
    is_unit = re.compile(r"[(\[]?([num\u00b5\u03bc]?[Vs]|sec|)[)\]]?").fullmatch
    if len(rows) == 2 and all(map(is_unit, rows[1])):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    return rows[-1]


def sniff(path: Path) -> Layout:
    with open_text(path) as file:
        lines = list(islice(iter(lambda: file.readline(1 << 20), ""), _LINES_TO_SNIFF))
    body = [line if not is_comment(line) else "\n" for line in lines]
    separator = _separator(body, path)
    rows = list(split_rows(body, separator, path))
    data = [(line, row) for line, row in rows if _holds_data(row)]
    if not data:
        raise EdgeError(
            f"{path} holds no rows of numbers. Give an EDF, BDF, .npy or .mat file, or text with "
            "one sample a line."
        )
    filled = Counter(max(i for i, c in enumerate(row) if clean(c)) + 1 for _, row in data)
    width = max(w for w, count in filled.items() if count >= len(data) / 20 or w == min(filled))
    check_size(path, width, 0)
    first_line = next(line for line, row in data if len(row) >= width or width == min(filled))
    data = [(line, row + [""] * (width - len(row))) for line, row in data if line >= first_line]
    header = _header([row for line, row in rows if line < first_line], width)
    preamble = "".join(lines[: first_line - 1])
    if not header and first_line > 1 and (last := lines[first_line - 2]).startswith("#"):
        header = _header([row for _, row in split_rows([last[1:]], separator, path)], width)

    decimal = decimal_mark(cell for _, row in data for cell in row)
    if decimal is None:
        example = next(c for _, row in data for c in row if is_number(c) and re.search("[.,]", c))
        raise EdgeError(
            f"{path}: {example} could have decimals or thousands. Save it without grouping."
        )
    stated = _RATE.search(preamble)
    rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    columns = [[row[i] for _, row in data] for i in range(width)]
    if "openbci" in preamble.lower():
        signals = _openbci_signals(preamble, header, columns)
        return Layout(separator, decimal, first_line, header, signals, 0, rate, True)

    keys = [column_key(name) for name in header]
    times = [i for i, key in enumerate(keys) if _TIME_NAME.fullmatch(key) and width > 1]
    counters = [
        i
        for i in range(min(width - 1, 2))
        if (i == 0 or (keys and _INDEX_NAME.fullmatch(keys[i]))) and _advances(columns[i], decimal)
    ]
    numeric = [
        i for i in range(width) if i not in times + counters and any(map(is_number, columns[i]))
    ]
    signals = {i: header[i] if header and header[i] else str(n) for n, i in enumerate(numeric, 1)}
    clock = next(iter(times + counters), None)
    return Layout(separator, decimal, first_line, header, signals, clock, rate, False)


def _openbci_signals(preamble: str, header: list[str], columns: list[list[str]]) -> dict[int, str]:
    if named := {i: name for i, name in enumerate(header) if name.startswith("EXG")}:
        return named
    if stated := re.search(r"number of channels\W*(\d{1,3})", preamble, re.I):
        count = int(stated[1])
    else:  # the oldest logs: the sample index, the channels, three of acceleration, then times
        count = max(n for n in (0, 4, 8, 16) if n == 0 or n + 4 <= len(columns))
    return {i: str(i) for i in range(1, min(count + 1, len(columns)))}
