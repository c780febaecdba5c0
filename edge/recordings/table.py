"""Rows of cells from text, whatever separates them; and tables of labels."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text
from edge.recordings.numbers import (
    DOUBTFUL_DATE,
    clean,
    decimal_mark,
    is_comment,
    to_seconds,
    with_plain_dates,
)
from edge.recordings.recording import MAX_DURATION_S

SEPARATORS = ("\t", ";", "|", ",", " ")
_OTHER_UNIT = re.compile(
    r"[(\[_ ] *(ms(ec)?|milli\w*|min(ute)?s?|h|hrs?|hours?|samples?|idx|index)\b(?!:)"
)


def split_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number."""
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip(" \t\xa0\x1a\0"):
                yield reader.line_num, row
    except csv.Error as error:
        raise EdgeError(f"{path}, line {reader.line_num}: {error}. Save it as CSV again.") from None


def find_separator(lines: list[str], path: Path) -> str:
    """The first separator that gives most lines the same number of cells, above one."""
    for separator in SEPARATORS:
        widths = Counter(len(row) for _, row in split_rows(lines, separator, path))
        if widths and widths[1] < widths.total() / 2:
            return separator
    return "\t"


def column_key(name: str) -> str:
    """`Onset (s)` and `onset_s` are both `onset`."""
    words = re.sub(r"\(.*?\)|\[.*?\]|[ _](s|sec|seconds)$", "", clean(name).lower())
    return re.sub(r"[^a-z0-9]", "", words)


def meaning_of(title: str, meanings: dict[str, tuple[str, str]]) -> str | None:
    """Each meaning has a pattern for its own words, and one for those that may stand beside them.
    Every word must fit, so that `onset zone` is no onset."""
    spaced = re.sub(r"\(.*?\)|\[.*?\]|(?<=[a-z])(?=[A-Z])", " ", title)
    words = re.findall("[a-z]+", spaced.lower())
    for key, (own, beside) in meanings.items():
        others = [word for word in words if not re.fullmatch(own, word)]
        if others != words and all(re.fullmatch(beside, word) for word in others):
            return key
    return None


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]
    decimal: str | None
    titles: dict[str, str]
    """Each column's name as it was written."""

    def text(self, *names: str) -> str:
        return next((self.cells[name] for name in names if name in self.cells), "")

    def error(self, cause: str) -> EdgeError:
        return EdgeError(f"{self.path}, line {self.line}: {cause}")

    def positive(self, name: str) -> float | None:
        if not (text := self.text(name)):
            return None
        is_plain = re.fullmatch(r"\d+([.,]\d*)?(e[+-]?\d\d?)?", text, re.I)
        if not (is_plain and (value := float(text.replace(",", ".")))):
            raise self.error(f"{self.titles[name]} is {text!r}. Write a number above 0.")
        return value

    def seconds(self, *names: str, limit: float = MAX_DURATION_S) -> float | None:
        text = self.text(*names)
        if self.decimal is None and re.fullmatch(r"[\d.,]+[.,]\d{3}", text):
            raise self.error(f"{text} could have decimals or thousands. Write it without grouping.")
        try:
            value = to_seconds(text, self.decimal or ".")
        except ValueError:
            value = math.inf
        if abs(value) > limit:
            title = next(self.titles[name] for name in names if name in self.cells)
            advice = "Write it as seconds from the start of its file, or as h:mm:ss."
            if limit > MAX_DURATION_S:
                is_doubtful = bool(DOUBTFUL_DATE.match(text))
                doubt = "Its day and month could be either way round. " * is_doubtful
                advice = f"{doubt}Write it with the year first, as in 2021-02-01 10:00:00."
            raise self.error(f"{title} is {text!r}. {advice}")
        return None if math.isnan(value) else value


def unplaced(path: Path, titles: list[str]) -> EdgeError:
    return EdgeError(
        f"{path} has the titles {', '.join(titles)}, which do not say which columns are the file"
        " and a seizure's onset. Name them file, patient, onset, and end or duration."
    )


def read_labels(
    path: Path,
    is_header: Callable[[set[str]], bool],
    times: tuple[str, ...],
    default_header: Callable[[list[str]], list[str] | None] = lambda _: None,
    keys_of: Callable[[list[str]], list[str]] = lambda titles: list(map(column_key, titles)),
) -> list[Row] | None:
    """The rows below the header, with title lines skipped. None if there is no such header."""
    text = read_text(path)
    for separator in SEPARATORS:
        # Only # starts a comment here: a path may start with // or %.
        lines = ("\n" if s.startswith("#") and is_comment(s) else s for s in io.StringIO(text))
        rows = ((line, [clean(c) for c in row]) for line, row in split_rows(lines, separator, path))
        above: list[str] = []
        for line, row in islice(rows, 30):
            if is_header(set(keys := keys_of(row))):
                return _below(path, keys, row, list(rows), times)
            if (assumed := default_header(row)) and sum(map(bool, above)) > 2:
                raise unplaced(path, above)
            above = row
            if assumed:
                return _below(path, assumed, assumed, [(line, row), *rows], times)
    return None


def _below(
    path: Path,
    keys: list[str],
    header: list[str],
    rows: list[tuple[int, list[str]]],
    times: tuple[str, ...],
) -> list[Row]:
    for key, name in zip(keys, header, strict=True):
        if key in times and keys.count(key) > 1:
            raise EdgeError(f"{path} has two columns named {name}, or with that meaning. Keep one.")
        if key in times and _OTHER_UNIT.search(name.lower()):
            raise EdgeError(f"{path}: the column {name} is not in seconds. Convert it to seconds.")
    for line, row in rows:
        if any(row[len(keys) :]):
            raise EdgeError(
                f"{path}, line {line} has more cells than the header. Put quotes around text "
                "or numbers that hold the separator."
            )
    padding = [""] * len(keys)
    found = [(n, dict(zip(keys, row + padding, strict=False))) for n, row in rows if row != header]
    if "filestart" in keys:
        dates = with_plain_dates([cells["filestart"] for _, cells in found])
        for (_, cells), date in zip(found, dates, strict=True):
            cells["filestart"] = date
    values = [cells.get(key, "") for _, cells in found for key in times]
    decimal = decimal_mark(values)
    if decimal is None and "," not in "".join(values):
        decimal = "."  # milliseconds are far likelier than a point between thousands
    titles = dict(zip(keys, header, strict=True))
    return [Row(path, line, cells, decimal, titles) for line, cells in found]
