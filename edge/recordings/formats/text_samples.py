"""The rows of samples in a text recording, and an account of all else that it holds."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from edge.common.console import warn
from edge.common.words import counted
from edge.recordings.formats.text_layout import LABEL_NAME, Layout, Sensor
from edge.recordings.formats.text_lines import PLAIN, plain_lines
from edge.recordings.formats.text_table import Numbered, is_event_row
from edge.recordings.numbers import clean, is_blank, is_comment, is_number, is_time
from edge.recordings.table import column_key, split_rows

_MOST_KINDS = 8


class SampleRows:
    """Those of one sensor. Each pass over it makes the account anew."""

    def __init__(self, path: Path, layout: Layout, sensor: Sensor) -> None:
        self.path, self.layout, self.table, self.sensor = path, layout, layout.table, sensor
        self.events: list[tuple[int, str]] = []
        """Each with the count of samples before it."""
        self._odd: dict[str, list[int]] = {}
        """For each way in which rows differ: their count, and the first one's line."""
        self._other_kinds: Counter[str] = Counter()

    def _note(self, how: str, line: int) -> None:
        self._odd.setdefault(how, [0, line])[0] += 1

    def _other_sensor(self, row: list[str]) -> str | None:
        """Its name, if the row is another's."""
        kind = self.sensor.kind
        if kind and not kind.has(row):
            return clean("".join(row[kind.column : kind.column + 1]))[:40]
        filled = [n for n in self.sensor.apart if n < len(row) and not is_blank(row[n])]
        if filled and all(n >= len(row) or is_blank(row[n]) for n in self.sensor.own):
            return "".join(self.table.header[min(filled) :][:1]) or "another sensor"
        return None

    def _holds_samples(self, line: int, row: list[str], count: int) -> bool:
        cells, header = [clean(cell) for cell in row], self.table.header
        if is_comment(cells[0]) or (header and cells[: len(header)] == header):
            return False
        if is_event_row(cells):
            self.events.append((count, " ".join(filter(None, cells[1:]))))
            return False
        may_have_messages = self.layout.wrapping != PLAIN or self.table.width > 2
        if may_have_messages and not any(is_number(c) or is_blank(c) or is_time(c) for c in cells):
            self._note("with a message in place of samples, left out", line)
            return False
        return len(cells) > min(self.layout.roles.signals) or not is_blank(cells[0])

    def _in_columns(self, line: int, row: list[str]) -> list[str]:
        """Of a row that has not the usual count of cells."""
        roles, width = self.layout.roles, self.table.width
        if len(row) > width:
            if any(map(is_number, row[max(width, len(self.table.header)) :])):
                self._note(f"with numbers beyond column {width}, which are left out", line)
            return row
        lacking = roles.lacking_when_short
        if lacking and len(row) == width - len(lacking):
            self._note(f"too short for channels {lacking[0]} to {lacking[-1]}, lost there", line)
            return row[: lacking.start] + [""] * len(lacking) + row[lacking.start :]
        if roles.clock == width - 1 and len(row) > 1 and is_time(row[-1]):
            self._note("short of cells in the middle, taken as lost samples", line)
            return [row[0] if roles.counter == 0 else "", *[""] * (width - 2), row[-1]]
        if len(row) <= max(roles.signals):
            self._note("short of cells, so that the last channels are lost there", line)
        return row

    def __iter__(self) -> Iterator[Numbered]:
        layout, table, count, damaged = self.layout, self.table, 0, list[int]()
        self.events, self._odd, self._other_kinds = [], {}, Counter()
        first, last = min(layout.roles.signals), max(layout.roles.signals)
        lines = plain_lines(self.path, layout.wrapping, layout.separator, damaged)
        for line, row in split_rows(lines, layout.separator, self.path):
            if line < table.first_line and self.sensor.kind == table.kind:
                if all(map(is_number, row)):
                    self._note("with numbers above the first full row, left out", line)
                continue
            if (table.kind or self.sensor.apart) and (name := self._other_sensor(row)) is not None:
                is_known = name in self._other_kinds or len(self._other_kinds) < _MOST_KINDS
                self._other_kinds[name if is_known else "others"] += 1
                continue
            is_ordinary = len(row) > last and row[0][:1].isdigit() and row[first][-1:].isdigit()
            if is_ordinary or self._holds_samples(line, row, count):
                count += 1
                yield line, row if len(row) == table.width else self._in_columns(line, row)
        for line in damaged:
            self._note("with stray bytes, left out", line)

    def _odd_rows(self) -> list[str]:
        return [
            f"{counted(count, 'row')} {how} (from line {line})"
            for how, (count, line) in self._odd.items()
        ]

    def _unread_columns(self) -> dict[int, str]:
        roles, header, kind = self.layout.roles, self.table.header, self.table.kind
        read = {*roles.signals, roles.clock, roles.counter, kind and kind.column}
        columns = [i for i in range(max(self.table.width, len(header))) if i not in read]
        return {i: "".join(header[i : i + 1]) for i in columns}

    def left_out(self) -> list[str]:
        columns = [f"column {name or i + 1}" for i, name in self._unread_columns().items()]
        kinds = [f"{counted(n, 'row')} of {name!r}" for name, n in self._other_kinds.items()]
        return [*self._odd_rows(), *kinds, *columns]

    def warn_of_losses(self) -> None:
        """Of what may have been samples. Named columns and other sensors' rows are not."""
        for told in self._odd_rows():
            warn(f"{self.path} has {told}.")
        for line in self.layout.unused_lines:
            warn(
                f"{self.path} says {line!r}, which is not used. If it matters, give --rate or"
                " --unit."
            )
        for column, name in self._unread_columns().items():
            if LABEL_NAME.fullmatch(column_key(name)):
                warn(
                    f"{self.path}: the column {name} looks like labels, and is not read. Put its"
                    " seizures in a table of file, patient, onset and end."
                )
            cells = [row[column] for row in self.table.head if column < len(row)]
            has_digits = any(re.search(r"\d", cell) and not is_time(cell) for cell in cells)
            if has_digits and not name and not self.layout.is_of_a_device:
                warn(f"{self.path}: column {column + 1} is left out, and counts as no channel.")
