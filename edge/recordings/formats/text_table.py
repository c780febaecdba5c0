"""The shape of a text recording's table, from the whole file: its rows and its header."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile
from pathlib import Path

import numpy as np

from edge.common.arrays import Array
from edge.common.errors import EdgeError
from edge.recordings.formats.text_lines import HEAD_LINES, Wrapping, plain_lines
from edge.recordings.numbers import clean, is_blank, is_number, is_time
from edge.recordings.recording import check_size
from edge.recordings.table import split_rows

Numbered = tuple[int, list[str]]
"""A row, after the number of its line."""

_MOST_SHAPES, _EXAMPLES, _COMMON_SHARE, _COMMON_ROWS = 1000, 5, 0.05, 5
_EMPTY = frozenset(("", "nan", "NaN", "NA", "null"))
_UNIT = re.compile(r"[(\[]?([num\u00b5\u03bc]?[Vs]|sec|seconds|)[)\]]?")
_RULE = re.compile(r"[\s:+]*[-=_\u2013\u2014][-=_\u2013\u2014\s:+]*")
_EEG_KIND = re.compile(r"(.*[\W_])?(eeg|exg|raw)\d*\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Kind:
    """Of rows that say what they hold, such as `/muse/eeg` or `/muse/acc`."""

    column: int
    name: str

    def has(self, row: list[str]) -> bool:
        return len(row) > self.column and clean(row[self.column]) == self.name


@dataclass(frozen=True)
class Table:
    first_line: int
    width: int
    header: list[str]
    """Empty, or a name for each of the first columns."""
    kind: Kind | None
    """That of the EEG's rows."""
    other_kinds: dict[Kind, list[str]]
    """A row of each."""
    head: list[list[str]]
    """The first rows of samples, in order."""
    examples: list[list[str]]
    """Those, and a few of each other shape that rows of samples have anywhere in the file."""
    together: Array
    """For each pair of columns, how many rows fill both."""

    def are_a_pair(self, a: int, b: int) -> bool:
        """They are filled in the same rows, which are far from all."""
        count = self.together
        return bool(count[a, a] == count[a, b] == count[b, b] < 0.9 * count.max())

    def apart_from(self, column: int) -> frozenset[int]:
        """The columns of other sensors: each often has rows without the other."""
        both, each = self.together[column], self.together.diagonal()
        return frozenset(np.flatnonzero(3 * both < 2 * np.minimum(each, each[column])).tolist())


def is_event_row(row: list[str]) -> bool:
    """A time, no samples where they belong, and then a text."""
    cells = [cell for cell in row[1:] if not is_blank(cell)]
    skips = len(row) > 2 and is_blank(row[1])
    return skips and bool(cells) and not any(is_number(cell) or is_time(cell) for cell in cells)


def _holds_samples(row: list[str]) -> bool:
    cells = [cell for cell in row if clean(cell)]
    numeric = sum(is_number(c) or is_time(c) or is_blank(c) for c in cells)
    is_half = 2 * numeric == len(cells) > 0 and is_number(cells[0])
    return (2 * numeric > len(cells) or is_half) and not is_event_row(row)


def _filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if clean(cell)), default=0)


def _is_word(cell: str) -> bool:
    return not (is_number(cell) or is_time(cell) or is_blank(cell))


def _without_rule(top: list[Numbered]) -> list[Numbered]:
    """Dashes right under a header underline it. Among the samples they are a lost one."""
    above = list(takewhile(lambda numbered: not any(map(is_number, numbered[1])), top))
    rules = {
        line
        for (_, names), (line, row) in pairwise(above)
        if _RULE.fullmatch("".join(map(clean, row))) and any(map(_is_word, names))
    }
    return [(line, row) for line, row in top if line not in rules]


def _without_numbered_names(top: list[Numbered]) -> list[Numbered]:
    """pandas names columns 0, 1, 2 when they have no names, and its index not at all."""
    if len(top) < 2:
        return top
    names, has_decimals = [clean(cell) for cell in top[0][1]], "." in "".join(top[1][1])
    counted = [str(number) for number in range(len(names))]
    is_pandas = len(names) > 1 and (
        names == ["", *counted[:-1]] or (names == counted and has_decimals)
    )
    return top[is_pandas:]


def _find_kind(path: Path, rows: list[list[str]], wrapping: Wrapping) -> Kind | None:
    """A word near the start of each row is its kind, or else a label that holds for a while."""
    rows = [row for row in rows if any(map(is_number, row))]
    for column in range(3):
        worded = [row for row in rows if len(row) > column + 1 and _is_word(row[column])]
        if 2 * len(worded) <= len(rows):
            continue
        names = [clean(row[column]) for row in worded]
        by_count = [name for name, _ in Counter(names).most_common()]
        widths = {name: len(row) for name, row in zip(names, worded, strict=True)}
        is_label = len(widths) > 64 or 10 * sum(a != b for a, b in pairwise(names)) < len(names)
        if eeg := [name for name in by_count if _EEG_KIND.fullmatch(name)]:
            by_count = eeg
        elif is_label and len(set(widths.values())) == 1 and not wrapping.has_names:
            continue
        first, *others = by_count
        if alike := [name for name in others if 2 * names.count(name) > names.count(first)]:
            raise EdgeError(
                f"{path} has rows of several kinds in turn, such as {first[:40]!r} and"
                f" {alike[0][:40]!r}. Keep the rows of one, or give each channel a column."
            )
        return Kind(column, first)
    return None


def _shapes(rows: Iterator[Numbered]) -> list[tuple[int, list[list[str]]]]:
    """For each pattern of filled and empty cells: its count of rows, and the first few."""
    counts: Counter[tuple[bool, ...]] = Counter()
    examples: dict[tuple[bool, ...], list[list[str]]] = {}
    for _, row in rows:
        shape = tuple(map(_EMPTY.__contains__, row))
        counts[shape] += 1
        if counts[shape] <= _EXAMPLES and len(examples) < _MOST_SHAPES:
            examples.setdefault(shape, []).append(row)
        elif len(counts) > _MOST_SHAPES and shape not in examples:
            del counts[shape]
    return [(counts[shape], found) for shape, found in examples.items()]


def _with_units(names: list[str], below: list[str]) -> list[str] | None:
    units = [cell.strip("()[]") if _UNIT.fullmatch(cell) else "" for cell in below]
    if not any(units) or 2 * sum(map(bool, map(_UNIT.fullmatch, below))) < len(below):
        return None
    units += [""] * len(names)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]


def _header(above: list[list[str]], widths: set[int], lengths: set[int]) -> list[str]:
    """The names above the data, with a row of units joined on. `widths` are those that rows
    commonly fill, and `lengths` their counts of cells."""
    rows = [[clean(cell) for cell in row] for row in above[-2:]]
    if len(rows) == 2 and _filled_width(rows[0]) >= min(widths):
        rows = [_with_units(rows[0], rows[1]) or rows[1]]
    names = rows[-1][: _filled_width(rows[-1])] if rows else []
    width = max(widths)
    if len(names) > width:  # its last columns are filled only now and then
        is_title = width == 1 or ":" in "".join(names)
        fits = all(names[:width]) and (len(names) in lengths or not is_title)
    else:
        fits = len(names) in widths and sum(map(bool, names)) >= len(names) - 1
    if not fits and len(names) == width - 1 > 1 and all(names) and ":" not in "".join(names):
        return ["", *names]  # R names no column of row numbers
    return names if fits else []


def find_table(path: Path, wrapping: Wrapping, separator: str, comments: dict[int, str]) -> Table:
    """`comments` are those among the first lines, by number, since one may be the header."""

    def all_rows() -> Iterator[Numbered]:
        return split_rows(plain_lines(path, wrapping, separator, []), separator, path)

    top = _without_numbered_names(_without_rule(list(islice(all_rows(), HEAD_LINES))))
    kind = _find_kind(path, [row for _, row in top], wrapping)

    def holds_samples(row: list[str]) -> bool:
        return kind.has(row) and any(map(is_number, row)) if kind else _holds_samples(row)

    if not (data := [(line, row) for line, row in top if holds_samples(row)]):
        raise EdgeError(
            f"{path} holds no rows of numbers. Give an EDF, BDF, .npy or .mat file, or text with "
            "one sample a line."
        )
    check_size(path, max(len(row) for _, row in data), 0)
    body = ((n, row) for n, row in all_rows() if n >= data[0][0] and (not kind or kind.has(row)))
    shapes = [(count, list(filter(holds_samples, rows))) for count, rows in _shapes(body)]
    shapes = [(count, rows) for count, rows in shapes if rows] or [(1, [data[0][1]])]
    counts: Counter[int] = Counter()
    for count, rows in shapes:
        counts[_filled_width(rows[0])] += count
    least = min(_COMMON_SHARE * counts.total(), max(counts.values()))
    width = max(w for w, count in counts.items() if count >= least)
    check_size(path, width, 0)
    widths = {w for w, count in counts.items() if w <= width and count >= min(least, _COMMON_ROWS)}

    lengths = {len(rows[0]) for _, rows in shapes}
    texts = [(n, row) for n, row in top if not (holds_samples(row) or is_event_row(row))]
    first_line = data[0][0]
    above = [row for n, row in texts if n < first_line]
    header = _header(above, widths | ({_filled_width(data[0][1])} - {1}), lengths)
    if not header:  # numbers above the first full row are part of the title
        first_line = next((n for n, row in data if _filled_width(row) in widths), first_line)
        above = [row for n, row in texts if n < first_line]
        header = _header(above, widths, lengths)
    if not header and (comment := comments.get(first_line - 1, "")).startswith(("#", "%")):
        header = _header([r for _, r in split_rows([comment[1:]], separator, path)], {width}, set())
    if header:  # a named column counts however late it starts
        width = max(width, *(min(w, len(header)) for w in counts))

    def padded(rows: list[list[str]]) -> list[list[str]]:
        return [row + [""] * (width - len(row)) for row in rows]

    head = padded([row for line, row in data if line >= first_line])
    others = padded(
        [row for _, rows in shapes for row in rows if _filled_width(row) >= min(widths)]
    )
    events = [n for n, row in top if is_event_row(row) and is_time(row[0])]
    kinds = {
        Kind(kind.column, clean(row[kind.column])): row
        for _, row in top
        if kind and not kind.has(row) and any(map(is_number, row[kind.column + 1 :]))
    }
    named = range(max(width, len(header)))
    filled = np.array([[not is_blank("".join(r[0][n : n + 1])) for n in named] for _, r in shapes])
    together = filled.T * [count for count, _ in shapes] @ filled
    first_line = min([first_line, *events])
    return Table(first_line, width, header, kind, kinds, head, head + others, together)
