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
from edge.recordings.clock import Clock, Counter, learn_clock, learn_counter
from edge.recordings.formats.text_layout import sniff
from edge.recordings.formats.text_rows import has_channels_in_rows, open_rows
from edge.recordings.formats.text_samples import SampleRows
from edge.recordings.numbers import clean, is_time, to_number, to_stamp
from edge.recordings.recording import BLOCK_SAMPLES, Annotation, Signal, Source, unit_in_microvolts
from edge.recordings.timing import Timing, find_timing

_UNIT_SUFFIX = re.compile(r"[ _]*[(\[ _](\w+)[)\]]?$")
_NO_SAMPLE = ("SHORT", "AMPSAT")
"""Natus writes these for a shorted and a saturated input."""
_OF_COUNTS = re.compile("raw|count|adc", re.IGNORECASE)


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
        self.rows = SampleRows(path, self.layout)

    def _values(self, column: int) -> Iterator[float]:
        decimal = self.layout.decimal
        convert = to_stamp if column == self.layout.roles.clock else to_number
        for line, row in self.rows:
            if decimal == ".":
                try:
                    yield float(row[column])
                    continue
                except (ValueError, IndexError):
                    pass
            try:
                if column < len(row) and clean(row[column]) in _NO_SAMPLE:
                    yield math.nan
                elif column < len(row):
                    yield convert(row[column], decimal)
                else:  # a row that was cut short, unless it is no row of numbers at all
                    to_stamp(row[0], decimal)
                    yield math.nan
            except ValueError:
                raise EdgeError(
                    f"{self.path}, line {line}: {clean(row[min(column, len(row) - 1)])[:40]!r} is"
                    " not a number. Correct it, or write NaN for a missing sample."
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

    def _clock(self) -> Clock | None:
        table, roles = self.layout.table, self.layout.roles
        if roles.clock is None:
            return None
        spool = self._spool(roles.clock)

        def read(start: int, stop: int) -> Floats:
            stamps = spool.read(start, stop)  # some programs write 0 before the first packet
            return np.where((stamps == 0) & (np.nanmax(stamps, initial=0) > 1e9), np.nan, stamps)

        if any(is_time(row[roles.clock]) for row in table.head[:20]):
            return Clock(read, 1.0)
        name = "".join(table.header[roles.clock : roles.clock + 1])
        return learn_clock(self.path, name, read, spool.length, self.given_rate_hz or roles.rate_hz)

    @cached_property
    def timing(self) -> Timing:
        roles, counter, clock = self.layout.roles, self._counter(), self._clock()
        count = self._spool(next(iter(self.spools or roles.signals))).length
        return find_timing(self.path, count, roles.rate_hz, self.given_rate_hz, clock, counter)

    def duration_s(self) -> float:
        return self.timing.gaps.length / self.timing.rate_hz

    def signal(self, index: int) -> Signal:
        column, name = list(self.layout.roles.signals.items())[index]
        spool, gaps = self._spool(column), self.timing.gaps
        self.rows.warn_of_losses()
        roles, read = self.layout.roles, gaps.reader(spool.read)
        unit = _label_and_unit(name)[1] or roles.uv_per_value
        is_counts = roles.are_counts or bool(_OF_COUNTS.search(name))
        return Signal(self.timing.rate_hz, gaps.length, read, unit, is_counts=is_counts)

    def annotations(self) -> Iterator[Annotation]:
        """The rows of events, each at the sample before it."""
        timing = self.timing
        for row, text in self.rows.events:
            yield Annotation(timing.gaps.place_of(row) / timing.rate_hz, 0, text)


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
    return Source(
        path, labels, text.duration_s, text.signal, text.annotations, left_out=text.rows.left_out
    )
