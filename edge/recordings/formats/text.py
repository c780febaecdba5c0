"""Recordings saved as text: a sample a line, CSV, TSV, and the exports of headsets' programs.

A column is parsed once into a temporary file, so memory does not grow with the recording.
"""

import math
import re
import tempfile
import threading
import weakref
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.clock import Clock, Counter, Gaps, find_gaps, learn_clock, learn_counter
from edge.recordings.formats.text_layout import is_event_row, sniff
from edge.recordings.formats.text_rows import has_channels_in_rows, open_rows
from edge.recordings.numbers import clean, is_blank, is_comment, to_number, to_stamp
from edge.recordings.recording import (
    BLOCK_SAMPLES,
    Annotation,
    Signal,
    Source,
    settle_rate,
    unit_in_microvolts,
)
from edge.recordings.table import split_rows

_UNIT_SUFFIX = re.compile(r"[ _]*[(\[ _](\w+)[)\]]?$")


class _Spool:
    def __init__(self, blocks: Iterator[Floats]) -> None:
        self.file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)
        self.length = sum(self.file.write(block.tobytes()) for block in blocks) // 8

    def read(self, start: int, stop: int) -> Floats:
        with self.lock:
            self.file.seek(8 * start)
            return np.frombuffer(self.file.read(8 * (stop - start))).copy()


def _label_and_unit(name: str) -> tuple[str, float | None]:
    if (match := _UNIT_SUFFIX.search(name)) and (scale := unit_in_microvolts(match[1])):
        return name[: match.start()], scale
    return name, unit_in_microvolts(name)


class _Text:
    def __init__(self, path: Path, rate_hz: float | None) -> None:
        self.path, self.given_rate_hz, self.layout = path, rate_hz, sniff(path)
        self.spools: dict[int, _Spool] = {}
        self.events: dict[tuple[int, int], str] = {}
        """By the samples before each, and its line."""

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Those that hold samples, with their line numbers."""
        layout, count = self.layout, 0
        first, last = min(layout.roles.signals), max(layout.roles.signals)
        with open_text(self.path) as file:
            lines = islice(file, layout.first_line - 1, None)
            for line, row in split_rows(lines, layout.separator, self.path):
                ordinary = len(row) > last and row[0][:1].isdigit() and row[first][-1:].isdigit()
                if not ordinary:
                    cells = [clean(cell) for cell in row]
                    repeats_header = layout.header and cells[: len(layout.header)] == layout.header
                    if is_comment(cells[0]) or repeats_header:
                        continue
                    if is_event_row(cells):
                        self.events[count, line] = " ".join(filter(None, cells[1:]))
                        continue
                    if len(cells) <= first and is_blank(cells[0]):
                        continue
                count += 1
                yield line + layout.first_line - 1, row

    def _values(self, column: int) -> Iterator[float]:
        decimal = self.layout.decimal
        convert = to_stamp if column == self.layout.roles.clock else to_number
        for line, row in self._rows():
            if decimal == ".":
                try:
                    yield float(row[column])
                    continue
                except (ValueError, IndexError):
                    pass
            try:
                if column < len(row):
                    yield convert(row[column], decimal)
                else:  # a row that was cut short, unless it is no row of numbers at all
                    to_stamp(row[0], decimal)
                    yield math.nan
            except ValueError:
                raise EdgeError(
                    f"{self.path}, line {line}: {clean(row[min(column, len(row) - 1)])[:40]!r} is"
                    " not"
                    " a number. Correct it, or write NaN for a missing sample."
                ) from None

    def _blocks(self, column: int) -> Iterator[Floats]:
        values = self._values(column)
        while len(block := np.fromiter(islice(values, BLOCK_SAMPLES), float)):
            yield np.where(np.abs(block) < 1e30, block, np.nan)

    def _spool(self, column: int) -> _Spool:
        if column not in self.spools:
            self.spools[column] = _Spool(self._blocks(column))
        return self.spools[column]

    def _counter(self) -> Counter | None:
        roles = self.layout.roles
        if roles.counter is None:
            return None
        spool, renumber = self._spool(roles.counter), roles.renumber or (lambda numbers: numbers)
        return learn_counter(lambda start, stop: renumber(spool.read(start, stop)), spool.length)

    def _clock(self, counted: bool) -> tuple[Clock | None, float | None]:
        """And the rate that it shows. Beside a counter, a clock that is of no use is ignored."""
        column = self.layout.roles.clock
        if column is None:
            return None, None
        spool, name = self._spool(column), "".join(self.layout.header[column : column + 1])

        def read(start: int, stop: int) -> Floats:
            stamps = spool.read(start, stop)  # some programs write 0 before the first packet
            return np.where((stamps == 0) & (np.nanmax(stamps, initial=0) > 1e9), np.nan, stamps)

        try:
            return learn_clock(self.path, name, read, spool.length)
        except EdgeError:
            if counted:
                return None, None
            raise

    @cached_property
    def timing(self) -> tuple[float, Gaps]:
        roles, counter = self.layout.roles, self._counter()
        clock, shown_hz = self._clock(counted=counter is not None)
        if roles.stamped_on_arrival and self.given_rate_hz:
            shown_hz = None
        rate_hz = settle_rate(self.path, roles.rate_hz or shown_hz, self.given_rate_hz)
        count = self._spool(next(iter(self.spools or roles.signals))).length
        return rate_hz, find_gaps(self.path, count, rate_hz, clock, counter)

    def duration_s(self) -> float:
        rate_hz, gaps = self.timing
        return gaps.length / rate_hz

    def signal(self, index: int) -> Signal:
        column, name = list(self.layout.roles.signals.items())[index]
        spool, (rate_hz, gaps) = self._spool(column), self.timing
        unit = self.layout.roles.uv_per_value or _label_and_unit(name)[1]
        return Signal(rate_hz, gaps.length, gaps.reader(spool.read), unit)

    def annotations(self) -> Iterator[Annotation]:
        """The rows of events, each at the sample before it."""
        rate_hz, gaps = self.timing
        for (row, _), text in self.events.items():
            yield Annotation(gaps.place_of(row) / rate_hz, 0, text)


@lru_cache(maxsize=1024)
def _remembered(path: Path, rate_hz: float | None, content: bytes) -> _Text:
    """Training opens each clip several times."""
    return _Text(path, rate_hz)


def open_text_recording(path: Path, rate_hz: float | None) -> Source:
    if has_channels_in_rows(path):
        return open_rows(path, rate_hz)
    small = path.stat().st_size < 1 << 16
    text = _remembered(path, rate_hz, path.read_bytes()) if small else _Text(path, rate_hz)
    if not text.layout.roles.signals:
        raise EdgeError(f"{path} has no column of samples. Check that it is the right file.")
    labels = tuple(_label_and_unit(name)[0] for name in text.layout.roles.signals.values())
    return Source(path, labels, text.duration_s, text.signal, text.annotations)
