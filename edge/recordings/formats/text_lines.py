"""The lines of a text recording as plain rows, without what a program has put around them.

Each kind of wrapping is looked for in the first lines, and then taken off all of them.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from edge.common.text import open_text
from edge.recordings.numbers import is_comment

HEAD_LINES = 600
_LONGEST_LINE = 1 << 20

_CONTROL = r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f\ufffd\u2e2e]"
_HIGH_BYTE = r"[\xa1-\xff\u0152-\u02dc\u2013-\u2122]"  # as Windows-1252 reads one
_STRAY = re.compile(rf"{_CONTROL}|^{_HIGH_BYTE}{{2,}}[-\d.,\s]*$")
_PADDING = "\0\x1a\xff \r\n"
_TIME = r"(?:[\d/.-]{8,10}[ T])?(\d\d?:\d\d:\d\d(?:[.,]\d+)?)"
_STAMP = re.compile(rf"\s*(?:\[{_TIME}\]:?|{_TIME}(?:\s*-?>|: ))\s*")
_BRACKETS = re.compile(r"^\s*(?:b['\"]|array(?=\())|(?:\\[rn])*['\"]\s*$|[][(){}<>]|np\.\w+")
_BRACKETED = re.compile(r"(?:^|[:=,;\t])\s*(?:b['\"]|array\(|[\[({<])\s*[\[\w'\"+-]")
_LONE_IN_BRACKETS = re.compile(r"(?:^|[,;\t])\s*\([\d.]+\)|[;\t]\(\d+,\d+\)|^\(\d+,\d+\)[;\t]")
"""A spreadsheet's way to write a negative number, which would lose its sign with its brackets."""
_NAME = re.compile(r"(?<![\w:.])['\"]?([A-Za-z][\w /-]*?)['\"]?\s*[:=]\s*(?=[-+]?\.?\d)")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SPACED_CELL = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?|[\d /-]*\d:[\d:.,]+")
_CYTON_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8,16}(?:,[0-9A-F]{4})*),?\s*$")
_CYTON_NOTE = re.compile(r"[0-9A-F]{8}\b")


def _from_hex(line: str) -> str:
    """A Cyton's SD card holds signed counts, and below each comment a number that is no sample."""
    if match := _CYTON_ROW.match(line):
        counts = (int.from_bytes(bytes.fromhex(c), signed=True) for c in match[2][1:].split(","))
        return ",".join(map(str, (int(match[1], 16), *counts)))
    return "" if _CYTON_NOTE.match(line) else line if is_comment(line) else "\0"


def _has_two_kinds_of_comma(line: str) -> bool:
    """As in `0, 1,25, -3,50`."""
    cells = line.strip(" ,\n").split(", ")
    with_decimals = sum(bool(_DECIMAL_COMMA.search(cell)) for cell in cells)
    return with_decimals > 1 and all(_SPACED_CELL.fullmatch(cell.strip()) for cell in cells)


@dataclass(frozen=True)
class Wrapping:
    is_hex: bool = False
    has_stamps: bool = False
    """As a serial monitor puts before each line: `10:00:00.031 -> `."""
    has_brackets: bool = False
    has_names: bool = False
    """As in `EEG: 1,2` or `left:1,right:2`."""
    has_decimal_commas: bool = False
    """Between cells that a comma and a space divide."""

    def take_off(self, line: str) -> tuple[list[str], str]:
        """The cells that come of it, a stamp and the names; and the rest of the line."""
        cells = []
        if self.has_stamps:
            stamp = _STAMP.match(line)
            cells.append((stamp[1] or stamp[2]).replace(",", ".") if stamp else "")
            line = line[stamp.end() :] if stamp else line
        if self.has_brackets:
            line = _BRACKETS.sub("", line)
        if self.has_names:
            cells.append("|".join(_NAME.findall(line)))
            line = _NAME.sub("", line)
        if self.has_decimal_commas:
            line = _DECIMAL_COMMA.sub(".", line)
        return cells, line.strip()


PLAIN = Wrapping()


def _all_lines(path: Path) -> Iterator[str]:
    with open_text(path, may_have_noise=True) as file:
        yield from iter(lambda: file.readline(_LONGEST_LINE), "")


def find_wrapping(path: Path) -> Wrapping:
    head = [line for line in islice(_all_lines(path), HEAD_LINES) if line.strip(_PADDING)]
    head, found = [line for line in head if not is_comment(line)], PLAIN

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(found.take_off(line)[1])) for line in head) > len(head)

    if mostly(lambda line: _CYTON_ROW.match(line) and re.search("[A-F]", line)):
        return Wrapping(is_hex=True)
    found = replace(found, has_stamps=mostly(_STAMP.match))
    if not mostly(_LONE_IN_BRACKETS.search):
        found = replace(found, has_brackets=mostly(_BRACKETED.search))
    found = replace(found, has_names=mostly(lambda line: _NAME.match(line.lstrip(">$#"))))
    return replace(found, has_decimal_commas=mostly(_has_two_kinds_of_comma))


def sound_lines(path: Path, wrapping: Wrapping, damaged: list[int]) -> Iterator[str]:
    """A line with stray bytes is given as an empty one, and its number is added to `damaged`."""
    for number, line in enumerate(_all_lines(path), 1):
        if wrapping.is_hex and line.strip(_PADDING):
            line = _from_hex(line) or "\n"
            if line == "\0":
                damaged.append(number)
        if not (line.isascii() and line[:-1].isprintable()) and _STRAY.search(line):
            line = line.rstrip(_PADDING)
            if _STRAY.search(line):
                damaged.append(number)
                line = ""
        yield line.rstrip("\0") or "\n"


def plain_lines(
    path: Path, wrapping: Wrapping, separator: str, damaged: list[int]
) -> Iterator[str]:
    """One for each of the file's. A comment is given as an empty line."""
    is_wrapped = wrapping != PLAIN
    for line in sound_lines(path, wrapping, damaged):
        if not line[0].isdigit() and is_comment(line):
            line = "\n"
        elif is_wrapped:
            cells, rest = wrapping.take_off(line)
            line = separator.join([*(f'"{cell}"' for cell in cells), rest]) if rest else "\n"
        yield line
