"""How to read a text recording: its separator, its decimal mark, and what each column is."""

import re
from dataclasses import dataclass, replace
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.channels import is_named_as_eeg
from edge.recordings.clock import is_counter
from edge.recordings.formats.text_devices import Head, Roles, device_roles, unix_time_column
from edge.recordings.formats.text_lines import (
    HEAD_LINES,
    PLAIN,
    Wrapping,
    find_wrapping,
    sound_lines,
)
from edge.recordings.formats.text_preamble import stated_in
from edge.recordings.formats.text_table import Kind, Table, find_table
from edge.recordings.not_eeg import CONSTANT, FLAG, what_else
from edge.recordings.numbers import decimal_mark, is_comment, is_number, is_time, to_number
from edge.recordings.table import column_key, find_separator

_TIME_NAME = re.compile(
    r"(t|(elapsed|date|unix)?time(anddate)?|timestamps?|seconds|secs?|millis|micros|elapsed)(ms|us)?"
)
_TIME_WORD = re.compile(r"time|[(\[]m?s[)\]]", re.IGNORECASE)
_INDEX_NAME = re.compile(
    r"(sample|packet|package|frame)?(index|idx|number|num|no|n|id|counter|count|interval)?"
    r"|samples|seq(uence)?|stamp"
)
LABEL_NAME = re.compile(r"(is)?(seiz|ictal|sz$|label|class|target|annot).*|y")
_FLAG_NAME = re.compile(r"eb|event(byte|code|id|s)?|trig(ger)?s?|markers?|stim|photic")


@dataclass(frozen=True)
class Sensor:
    """Which rows are its samples: those of its kind, unless they fill only others' columns."""

    kind: Kind | None
    clock: int | None = None
    own: tuple[int, ...] = ()
    apart: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Column:
    name: str
    number: int
    sensor: Sensor


@dataclass(frozen=True)
class Layout:
    wrapping: Wrapping
    separator: str
    decimal: str
    table: Table
    roles: Roles
    columns: list[Column]
    """Every signal, the channels first."""
    is_of_a_device: bool
    unused_lines: list[str]
    """Above the table, which seem to state a rate or a scale."""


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


def _holds_times(cells: list[str]) -> bool:
    return 2 * sum(map(is_time, cells)) > len(cells)


def _unnamed_unix_time(head: Head, decimal: str) -> int | None:
    found = None if head.header else unix_time_column(head, max(len(head.columns) - 3, 0))
    return found if found and advances(head.columns[found], decimal) else None


def _merely_drifts(values: Floats | None) -> bool:
    return values is not None and not is_counter(values) and min(np.diff(values)) < 0


def _is_a_flag(key: str, values: Floats | None) -> bool:
    """Plainly: by its name, and by its values too."""
    is_named = LABEL_NAME.fullmatch(key) or _FLAG_NAME.fullmatch(key)
    return bool(is_named) and values is not None and what_else(values) in (CONSTANT, FLAG)


def _general_roles(head: Head, decimal: str, path: Path) -> Roles:
    width = len(head.columns)
    keys = [column_key(name) for name in head.header[:width]]
    times = [i for i, key in enumerate(keys) if _TIME_NAME.fullmatch(key) and width > 1]
    places = {0, *(i for i, key in enumerate(keys) if _INDEX_NAME.fullmatch(key))} - set(times)
    climbing = [i for i in sorted(places) if width > 1 and advances(head.columns[i], decimal)]
    times += [i for i in range(width) if i not in times and _holds_times(head.columns[i])]
    if not times and (unix := _unnamed_unix_time(head, decimal)):
        times = [unix]  # and then a first column that merely drifts upwards is a channel
        climbing = [i for i in climbing if not _merely_drifts(head.numbers[i])]
    counters = []
    for index in [*times, *climbing]:
        values, named = head.numbers[index], "".join(head.header[index : index + 1])
        if values is None or not is_counter(values):
            continue
        steps = np.diff(values)
        in_ones = np.mean(steps == 1) > 0.9 and not re.search(r"[(\[_ ]|milli", named)
        if in_ones or (index not in times and (named or steps.min() <= 0)):
            counters.append(index)
            if not named and steps.min() < 0:
                warn(f"{path}: its first column is taken for a packet counter, and not a channel.")
    clocks = [index for index in [*times, *climbing] if index not in counters]
    flags = [i for i, key in enumerate(keys) if _is_a_flag(key, head.numbers[i])]
    titles = head.header or [""] * width
    numeric = [i for i in head.numeric if i not in times + climbing + flags and i < len(titles)]
    signals = {i: titles[i] or str(n) for n, i in enumerate(numeric, 1)}
    return Roles(signals, next(iter(counters), None), next(iter(clocks), None))


def _names_of_kind(table: Table, roles: Roles) -> Roles:
    """Lines such as `left:1,right:2` name their own channels."""
    names = table.kind.name.split("|") if table.kind and not table.header else []
    if len(names) != len(roles.signals):
        return roles
    return replace(roles, signals=dict(zip(roles.signals, names, strict=True)))


def _every_signal(table: Table, roles: Roles, numeric: list[int]) -> list[Column]:
    """Labels are none: a model that was given them would be given the answer."""
    names, known = dict(roles.signals), {**dict(enumerate(table.header)), **roles.names}
    for number in (n for n in numeric if n not in (roles.counter, roles.clock, *names)):
        if not LABEL_NAME.fullmatch(column_key(name := known.get(number, ""))) or len(name) == 1:
            names[number] = name or f"column {number + 1}"
    eeg = {number for number, name in known.items() if is_named_as_eeg(name)}  # of one sensor
    apart = [table.apart_from(n) - (eeg if n in eeg else set()) for n in range(len(table.together))]
    times = [n for n, title in enumerate(table.header[: table.width]) if _TIME_WORD.search(title)]
    columns = []
    for n, name in names.items():
        clock = next((t for t in times if table.are_a_pair(t, n)), roles.clock)
        own = tuple(other for other, its in enumerate(apart) if its == apart[n])
        columns.append(Column(name, n, Sensor(table.kind, clock, own, apart[n])))
    for kind, row in table.other_kinds.items():
        numbers = [n for n in range(kind.column + 1, len(row)) if is_number(row[n])]
        if len(titles := kind.name.split("|")) != len(numbers):
            titles = [f"{kind.name} {place + 1}" for place in range(len(numbers))]
        columns += map(Column, titles, numbers, repeat(Sensor(kind, roles.clock)))
    return columns


def sniff(path: Path) -> Layout:
    wrapping = find_wrapping(path)
    lines = list(islice(sound_lines(path, wrapping, []), HEAD_LINES))
    comments = {number: line for number, line in enumerate(lines, 1) if is_comment(line)}
    bare = [wrapping.take_off(line)[1] for line in lines if not is_comment(line)]
    # A program that prints a line writes a decimal point, so there a comma is between cells.
    separator = separator_of(bare, path) if wrapping == PLAIN else find_separator(bare, path)
    table = find_table(path, wrapping, separator, comments)

    cells = [cell for row in table.examples for cell in row]
    if (decimal := decimal_mark(cells)) is None:
        example = next(cell for cell in cells if is_number(cell) and re.search("[.,]", cell))
        raise EdgeError(
            f"{path}: {example} could have decimals or thousands. Save it without grouping."
        )
    preamble = "".join(lines[: table.first_line - 1])
    stated = stated_in(preamble)
    columns = [[row[i] for row in table.head] for i in range(table.width)]
    head = Head(
        path=path,
        preamble=preamble,
        header=table.header,
        columns=columns,
        numbers=[_numbers(column, decimal) for column in columns],
        numeric=[i for i in range(table.width) if any(is_number(r[i]) for r in table.examples)],
        is_hex=wrapping.is_hex,
    )
    of_device = device_roles(head)
    roles = of_device or _names_of_kind(table, _general_roles(head, decimal, path))
    roles = replace(roles, rate_hz=roles.rate_hz or stated.rate_hz)
    roles = replace(roles, uv_per_value=roles.uv_per_value or stated.uv_per_value)
    unused = [] if of_device else stated.unused
    signals = _every_signal(table, roles, head.numeric)
    return Layout(wrapping, separator, decimal, table, roles, signals, bool(of_device), unused)
