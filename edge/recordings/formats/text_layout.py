"""What the first lines of a text recording show: separator, decimal mark, header and columns."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.clock import is_counter
from edge.recordings.formats.text_devices import Head, Roles, device_roles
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
    r"(t|(elapsed|date|unix)?time(anddate)?|timestamps?|seconds|secs?|millis|micros|elapsed)(ms|us)?"
)
_INDEX_NAME = re.compile(
    r"(sample|packet|package|frame)?(index|idx|number|num|no|n|id|counter|count|interval)?"
    r"|samples|seq(uence)?"
)
_UNIT = re.compile(r"[(\[]?([num\u00b5\u03bc]?[Vs]|sec|seconds|)[)\]]?")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)\W{0,8}(?:hz\W*)?(\d+(?:[.,]\d+)?) *(k?)", re.I
)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    first_line: int
    header: list[str]
    roles: Roles


def is_event_row(row: list[str]) -> bool:
    """A time, no samples where they belong, and then a text."""
    cells = [cell for cell in row[1:] if not is_blank(cell)]
    skips = len(row) > 2 and is_blank(row[1])
    return skips and bool(cells) and not any(is_number(cell) or is_time(cell) for cell in cells)


def _holds_data(row: list[str]) -> bool:
    cells = [cell for cell in row if clean(cell)]
    numeric = sum(is_number(c) or is_time(c) or is_blank(c) for c in cells)
    return 2 * numeric > len(cells) or (2 * numeric == len(cells) > 0 and is_number(cells[0]))


def _numbers(cells: list[str], decimal: str) -> Floats | None:
    """Blanks are left out."""
    try:
        values = np.array([to_number(cell, decimal) for cell in cells])
    except ValueError:
        return None
    return values[np.abs(values) < 1e30] if np.any(np.abs(values) < 1e30) else None


def advances(cells: list[str], decimal: str) -> bool:
    """Times and packet numbers climb, which no signal does for long."""
    if all(map(is_time, cells)):
        return True
    values = _numbers(cells, decimal)
    if values is None or len(values) < max(len(cells), 3):
        return False
    steps = np.diff(values)
    if len(steps) <= 99:
        return bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.9)
    jitters = np.mean(steps < 0) < 0.4 and np.all(values[50:] > values[:-50])
    return bool(is_counter(values) or jitters or (np.all(steps >= 0) and np.mean(steps > 0) > 0.05))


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
    if advances([whole for whole, _, _ in pairs], "."):
        return False
    if any(line.startswith("-") for line in lines):
        return True
    raise EdgeError(
        f"{path}: a line such as {lines[0]} is either two columns or a number with a decimal "
        "comma. Add a header line that names the column or columns."
    )


def separator_of(lines: list[str], path: Path) -> str:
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


def _holds_units(row: list[str]) -> bool:
    units = [cell for cell in row if _UNIT.fullmatch(cell)]
    return any(units) and 2 * len(units) >= len(row)


def _header(above: list[list[str]], width: int) -> list[str]:
    """The names above the data. A row of units below them is joined on."""
    rows = [[clean(cell) for cell in row] for row in above[-2:]]
    fitting = [row[:width] for row in rows if len(row) >= width and not any(row[width:])]
    last = rows[-1] if rows else []
    if width > 1 and all(last[:width]) and any(last[width:]) and ":" not in "".join(last):
        fitting = [last[:width]]  # its last columns are filled only in rows of events
    if not fitting:
        return []
    if len(fitting) == 2 and _holds_units(fitting[1]):
        units = [unit.strip("()[]") if _UNIT.fullmatch(unit) else "" for unit in fitting[1]]
        return [f"{n} ({unit})" if unit else n for n, unit in zip(fitting[0], units, strict=True)]
    return fitting[-1] if sum(map(bool, fitting[-1])) >= width - 1 else []


def _general_roles(head: Head, decimal: str, path: Path) -> Roles:
    keys, width = [column_key(name) for name in head.header], len(head.columns)
    times = [i for i, key in enumerate(keys) if _TIME_NAME.fullmatch(key) and width > 1]
    places = [i for i in range(width) if i == 0 or (keys and _INDEX_NAME.fullmatch(keys[i]))]
    climbing = [
        i for i in places if width > 1 and i not in times and advances(head.columns[i], decimal)
    ]
    times += [i for i in range(width) if i not in times and all(map(is_time, head.columns[i]))]
    counters = []
    for index in [*times, *climbing]:
        values, named = head.numbers[index], head.header[index] if head.header else ""
        steps = np.diff(values) if values is not None else np.zeros(0)
        in_ones = (
            len(steps) and np.mean(steps == 1) > 0.9 and not re.search(r"[(\[_ ]|milli", named)
        )
        if (
            values is not None
            and is_counter(values)
            and (in_ones or (index not in times and (named or steps.min() <= 0)))
        ):
            counters.append(index)
            if not named and steps.min() < 0:
                warn(f"{path}: its first column is taken for a packet counter, and not a channel.")
    clocks = [index for index in [*times, *climbing] if index not in counters]
    numeric = [
        i
        for i in range(width)
        if i not in times + climbing and any(map(is_number, head.columns[i]))
    ]
    signals = {
        i: head.header[i] if head.header and head.header[i] else str(n)
        for n, i in enumerate(numeric, 1)
    }
    return Roles(signals, next(iter(counters), None), next(iter(clocks), None))


def sniff(path: Path) -> Layout:
    with open_text(path) as file:
        lines = list(islice(iter(lambda: file.readline(1 << 20), ""), _LINES_TO_SNIFF))
    body = [line if not is_comment(line) else "\n" for line in lines]
    separator = separator_of(body, path)
    rows = list(split_rows(body, separator, path))
    data = [(line, row) for line, row in rows if _holds_data(row) and not is_event_row(row)]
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
    head = Head(preamble, header, columns, [_numbers(cells, decimal) for cells in columns])
    roles = device_roles(head) or _general_roles(head, decimal, path)
    return Layout(
        separator, decimal, first_line, header, replace(roles, rate_hz=roles.rate_hz or rate)
    )
