"""The rows of a current meter's CSV export, a block at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edge.common.arrays import Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.numbers import clean, decimal_mark, is_number, is_time, to_number, to_stamp
from edge.recordings.table import SEPARATORS, column_key, meaning_of, split_rows

_ROWS_AT_ONCE = 200_000
_BESIDE = "(?!range|limit|min$|max|peak|std|rms).*"
_MEANINGS = {"time": ("t|time(stamp)?s?|elapsed", ".*"), "current": ("i|current", _BESIDE)}
_UNITS = {"time": "s|secs?|seconds?", "current": "a|amps?|amperes?"}
_PREFIXES = {"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_JOULESCOPE = re.compile(r"# ?time,(current,voltage,power,charge,energy|JS\d+-\w+\.\w.*)")
"""Its program names no units, and always writes seconds and amperes."""
_COMPACT_DATE = re.compile(r"\d{8}T\d{6}")
_HIGH_SHARE = {"1": 1.0, "1.0": 1.0, "X": 0.5, "-": np.nan}
"""Nordic's X is a pin that was both high and low within the row, and - is not known."""


@dataclass(frozen=True)
class _Header:
    line: int
    """Its last."""
    separator: str
    titles: list[str]
    below: list[list[str]]


def _meaning(title: str) -> str | None:
    """By its words, or else by its unit, as in Monsoon's `Main(mA)`."""
    in_amperes = re.search(r"[(\[][mu\u00b5\u03bcn]?A[)\]]", title)
    return meaning_of(title + " current" * bool(in_amperes), _MEANINGS)


def _find_header(path: Path) -> _Header:
    with open_text(path) as file:
        head = list(islice(iter(lambda: file.readline(4096), ""), 500))
    for separator in SEPARATORS:
        rows = [(n, list(map(clean, row))) for n, row in split_rows(head, separator, path)]
        for at, (line, titles) in enumerate(rows[:30]):
            if not set(_MEANINGS) <= set(map(_meaning, titles)):
                continue
            below = [row for _, row in rows[at + 1 :]]
            if below and not re.search(r"\d", "".join(below[0])):  # a row of units
                units = [f" ({unit.strip('()[]')})" * bool(unit) for unit in below.pop(0)]
                titles = [t + u for t, u in zip(titles, units + [""] * len(titles), strict=False)]
                line = rows[at + 1][0]
            return _Header(line, separator, titles, below)
    raise EdgeError(
        f"{path} has no header that names the time and the current. Export it as CSV, with titles"
        " such as Time (s) and Current (mA)."
    )


def _unit(title: str, quantity: str) -> float | None:
    """In seconds or amperes, as in `Current (uA)`, `current_uA` or `I/mA`."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", re.sub("[\u00b5\u03bc]", "u", title)).lower()
    places = re.findall(r"[(\[] *(.*?) *[)\]]", spaced) or re.findall("[a-z]+", spaced)[-1:]
    found = (re.fullmatch(f"({'|'.join(_PREFIXES)}) ?({_UNITS[quantity]})", p) for p in places)
    return next((_PREFIXES[match[1]] for match in found if match), None)


def _column(path: Path, header: _Header, quantity: str) -> tuple[int, float]:
    """Its place and its unit. Times of day and dates have their own."""
    titles = header.titles
    named = [at for at, title in enumerate(titles) if _meaning(title) == quantity]
    units = {at: unit for at in named if (unit := _unit(titles[at], quantity))}
    if not units and _JOULESCOPE.match(",".join(titles)):
        units = dict.fromkeys(named, 1.0)
    if not units:
        first_row = enumerate(header.below[0] if header.below else [])
        dated = (at for at, cell in first_row if is_time(cell) or _COMPACT_DATE.match(cell))
        units = {at: 1.0 for at in dated if at in named}
    if not units:
        example = "(s) or (ms)" if quantity == "time" else "(A), (mA) or (uA)"
        raise EdgeError(
            f"{path}: the title {titles[named[0]]} gives no unit that is known, and none is"
            f" guessed. Write the unit after it, such as {example}."
        )
    main = [at for at in units if "main" in titles[at].lower()] or list(units)
    if len(main) > 1 and quantity == "current":
        raise EdgeError(
            f"{path} has several currents: {', '.join(titles[at] for at in main)}. Keep one, or put"
            " Main in its title."
        )
    return main[0], units[main[0]]


def _seconds(cell: str, decimal: str) -> float:
    is_compact = _COMPACT_DATE.match(cell)
    return datetime.fromisoformat(cell).timestamp() if is_compact else to_stamp(cell, decimal)


def _high_shares(states: Any, place: int | None) -> Floats:
    """`place` is the pin's in D0-D7, from which a spreadsheet drops the zeros in front."""
    texts = [clean(str(text)).upper() for text in states.cat.categories]
    shares = [_HIGH_SHARE.get(t if place is None else t.zfill(8)[place], 0) for t in texts]
    return np.asarray(np.array([*shares, 0.0])[states.cat.codes.to_numpy()])


def read_blocks(path: Path, pin: int) -> Iterator[tuple[Floats, Floats, Floats | None]]:
    """Seconds, amperes, and the share of each row for which the pin is high."""
    header = _find_header(path)
    columns = [(*_column(path, header, "time"), _seconds)]
    columns.append((*_column(path, header, "current"), to_number))
    cells = (cell for row in header.below for at, _, _ in columns for cell in row[at : at + 1])
    decimal = decimal_mark(filter(is_number, cells)) or "."
    if any(any(map(is_number, row[len(header.titles) :])) for row in header.below):
        raise EdgeError(
            f"{path} has more numbers in a row than titles. If its commas are decimal marks, save"
            " it with semicolons between the cells."
        )
    keys = [column_key(title) for title in header.titles]
    own, packed = (keys.index(key) if key in keys else None for key in (f"d{pin}", "d0d7"))
    digital = packed if own is None else own
    with open_text(path) as file:
        for _ in range(header.line):
            file.readline()
        try:
            for table in pd.read_csv(
                file,
                sep=header.separator,
                decimal=decimal,
                names=range(len(keys)),
                index_col=False,
                usecols=[at for at, _, _ in columns] + ([] if digital is None else [digital]),
                dtype={} if digital is None else {digital: "category"},
                comment="#",
                skipinitialspace=True,
                chunksize=_ROWS_AT_ONCE,
                low_memory=False,
            ):
                for at, _, convert in columns:
                    if table[at].dtype.kind not in "fiu":
                        table[at] = [convert(str(cell), decimal) for cell in table[at]]
                seconds, amperes = (np.asarray(table[at], float) * u for at, u, _ in columns)
                if np.any(np.isnan(seconds) & np.isfinite(amperes)):
                    warn(f"{path} has rows with a current and no time, which are left out.")
                high = None
                if digital is not None:
                    high = _high_shares(table[digital], pin if own is None else None)
                # A bench meter writes 9.9e37 when it is overloaded.
                if (whole := np.isfinite(seconds) & (np.abs(amperes) < 1e30)).any():
                    yield seconds[whole], amperes[whole], None if high is None else high[whole]
        except pd.errors.ParserError as error:
            raise EdgeError(f"{path} cannot be read as CSV ({error}). Export it again.") from None
        except ValueError as error:
            raise EdgeError(
                f"{path} holds something that is not a number ({error}). Export it again."
            ) from None
