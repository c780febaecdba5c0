"""Recordings saved as text: a sample a line, CSV, TSV and OpenBCI logs.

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

from edge.common.arrays import Array, Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import open_text
from edge.recordings.numbers import clean, is_comment, to_number, to_seconds
from edge.recordings.recording import (
    BLOCK_SAMPLES,
    Recording,
    Signal,
    check_size,
    settle_rate,
    unit_in_microvolts,
)
from edge.recordings.table import split_rows
from edge.recordings.text_clock import read_clock
from edge.recordings.text_layout import sniff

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

    def _values(self, column: int) -> Iterator[float]:
        layout = self.layout
        convert = to_seconds if column == layout.clock else to_number
        last = max(layout.signals)
        with open_text(self.path) as file:
            lines = islice(file, layout.first_line - 1, None)
            for line, row in split_rows(lines, layout.separator, self.path):
                if layout.decimal == "." and len(row) > last and row[0][:1] not in "#%/":
                    try:
                        yield float(row[column])
                        continue
                    except (ValueError, IndexError):
                        pass
                cells = [clean(cell) for cell in row]
                if is_comment(cells[0]):
                    continue
                if layout.header and cells[: len(layout.header)] == layout.header:
                    continue
                try:
                    if len(cells) <= column and not math.isfinite(
                        to_seconds(cells[0], layout.decimal)
                    ):
                        continue
                    yield (
                        convert(cells[column], layout.decimal) if column < len(cells) else math.nan
                    )
                except ValueError:
                    raise EdgeError(
                        f"{self.path}, line {line + layout.first_line - 1}: "
                        f"{cells[min(column, len(cells) - 1)][:40]!r} is not a number. Correct it, "
                        "or write NaN for a missing sample."
                    ) from None

    def _blocks(self, column: int) -> Iterator[Floats]:
        values = self._values(column)
        while len(block := np.fromiter(islice(values, BLOCK_SAMPLES), float)):
            yield np.where(np.abs(block) < 1e30, block, np.nan)

    def _spool(self, column: int) -> _Spool:
        if column not in self.spools:
            self.spools[column] = _Spool(self._blocks(column))
        return self.spools[column]

    @cached_property
    def timing(self) -> tuple[float, int, Array, Array]:
        """The rate, the length, and each unbroken stretch's first row and first sample."""
        layout, rate = self.layout, self.layout.rate_hz
        rows, starts, lost, count = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)], 0, 0
        if layout.clock is None:
            count = self._spool(next(iter(self.spools or layout.signals))).length
        else:
            clock, previous = None, math.nan
            for block in self._blocks(layout.clock):
                clock = clock or read_clock(block, layout.clock_name, layout.openbci, self.path)
                missing = clock.missing_before(np.diff(block, prepend=previous), self.path)
                after = np.flatnonzero(missing)
                rows.append(count + after)
                starts.append(count + after + lost + np.cumsum(missing[after]))
                count, lost, previous = count + len(block), lost + int(missing.sum()), block[-1]
                rate = rate or clock.rate_hz
        rate = settle_rate(self.path, rate, self.given_rate_hz)
        check_size(self.path, 0, (count + lost) / rate)
        if lost:
            warn(f"{self.path} skips {lost} samples; the gaps are no signal.")
        return rate, count + lost, np.concatenate([*rows, [count]]), np.concatenate(starts)

    def duration_s(self) -> float:
        return self.timing[1] / self.timing[0]

    def signal(self, index: int) -> Signal:
        column, name = list(self.layout.signals.items())[index]
        spool = self._spool(column)
        rate, length, rows, starts = self.timing

        def read(start: int, stop: int) -> Floats:
            places = np.arange(start, stop)
            stretch = np.searchsorted(starts, places, "right") - 1
            source = rows[stretch] + places - starts[stretch]
            present = source < np.minimum(rows[stretch + 1], spool.length)
            result = np.full(stop - start, np.nan)
            if len(wanted := source[present]):
                result[present] = spool.read(int(wanted[0]), int(wanted[-1]) + 1)
            return result

        return Signal(rate, length, read, 1.0 if self.layout.openbci else _label_and_unit(name)[1])


@lru_cache(maxsize=1024)
def _remembered(path: Path, rate_hz: float | None, content: bytes) -> _Text:
    """Training opens each clip several times."""
    return _Text(path, rate_hz)


def open_text_recording(path: Path, rate_hz: float | None) -> Recording:
    small = path.stat().st_size < 1 << 16
    text = _remembered(path, rate_hz, path.read_bytes()) if small else _Text(path, rate_hz)
    if not text.layout.signals:
        raise EdgeError(f"{path} has no column of samples. Check that it is the right file.")
    labels = tuple(_label_and_unit(name)[0] for name in text.layout.signals.values())
    return Recording(path, labels, text.duration_s, text.signal)
