"""Recordings saved as text: a sample a line, CSV, TSV, and the exports of headsets' programs.

A column is parsed once into a temporary file, so memory does not grow with the recording.
"""

import math
import re
import tempfile
import threading
import weakref
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.recordings.channels import first_signal_of
from edge.recordings.clock import Counter, learn_counter
from edge.recordings.formats.text_layout import Column, Layout, Sensor, sniff
from edge.recordings.formats.text_rows import has_channels_in_rows, open_rows
from edge.recordings.formats.text_samples import SampleRows
from edge.recordings.numbers import clean, is_time, to_number, to_stamp
from edge.recordings.recording import BLOCK_SAMPLES, Annotation, Signal, Source, unit_in_microvolts
from edge.recordings.side import by_frame
from edge.recordings.stamps import unbroken, unit_of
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


class _Rows:
    """The samples of one sensor."""

    def __init__(self, path: Path, rate_hz: float | None, layout: Layout, sensor: Sensor) -> None:
        self.path, self.given_rate_hz, self.layout = path, rate_hz, layout
        self.spools: dict[int, _Spool] = {}
        self.rows = SampleRows(path, layout, sensor)

    def _values(self, column: int) -> Iterator[float]:
        decimal = self.layout.decimal
        convert = to_stamp if column == self.rows.sensor.clock else to_number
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
            if column in self.layout.roles.zero_is_blank:
                block[block == 0] = np.nan
            yield np.where(np.abs(block) < 1e30, block, np.nan)

    def _spool(self, column: int) -> _Spool:
        if column not in self.spools:
            self.spools[column] = _Spool(self._blocks(column))
        return self.spools[column]

    def _counter(self) -> Counter | None:
        roles, sensor = self.layout.roles, self.rows.sensor
        if roles.counter is None or (sensor.apart and roles.counter not in sensor.own):
            return None  # it may count other sensors' rows too
        spool, renumber = self._spool(roles.counter), roles.renumber or (lambda numbers: numbers)
        return learn_counter(lambda start, stop: renumber(spool.read(start, stop)), spool.length)

    def _stamps(self, start: int, stop: int) -> Floats:
        stamps = self._spool(self.rows.sensor.clock or 0).read(start, stop)
        is_unix = np.nanmax(stamps, initial=0) > 1e9  # 0 is then a row before the first packet
        return np.where((stamps == 0) & is_unix, np.nan, stamps)

    @cached_property
    def unit_s(self) -> float | None:
        """Of its stamps, if it has any."""
        table, clock = self.layout.table, self.rows.sensor.clock
        if clock is None or any(is_time(row[clock]) for row in table.head[:20]):
            return None if clock is None else 1.0
        name, first = "".join(table.header[clock:][:1]), self._stamps(0, BLOCK_SAMPLES)
        return unit_of(self.path, name, first, self.given_rate_hz or self.layout.roles.rate_hz)

    @cached_property
    def timing(self) -> Timing:
        roles, counter, unit_s = self.layout.roles, self._counter(), self.unit_s
        clock = (lambda start, stop: self._stamps(start, stop) * unit_s) if unit_s else None
        count = self._spool(next(iter(self.spools or roles.signals))).length
        return find_timing(self.path, count, roles.rate_hz, self.given_rate_hz, clock, counter)

    def signal(self, column: Column) -> Signal:
        spool, timing, roles = self._spool(column.number), self.timing, self.layout.roles
        self.rows.warn_of_losses()
        unit = _label_and_unit(column.name)[1] or roles.uv_per_value
        is_counts = roles.are_counts or bool(_OF_COUNTS.search(column.name))
        rows = Signal(timing.rate_hz, spool.length, spool.read, unit, is_counts=is_counts)
        return timing.gaps.in_signal(rows)

    def beside(self, column: Column, eeg: "_Rows") -> Signal:
        """Placed among the EEG's rows by its stamps, or else by its lines in the file."""
        count = (values := self._spool(column.number)).length
        stamps = self._stamps(0, count) if eeg.timing.has_clock else np.full(1, np.nan)
        if eeg.unit_s and not np.isnan(stamps).all():
            both = (stamps, eeg._stamps(0, eeg.timing.gaps.rows[-1]))
            places = [unbroken(each * eeg.unit_s) for each in both]
        else:
            lines = (np.fromiter((line for line, _ in each.rows), float) for each in (self, eeg))
            places = [each / eeg.timing.rate_hz for each in lines]
        times_s = eeg.timing.seconds_at(*places)
        return by_frame(times_s, values.read(0, count), eeg.timing.duration_s)

    def annotations(self) -> Iterator[Annotation]:
        """The rows of events, each at the sample before it."""
        timing = self.timing
        for row, text in self.rows.events:
            yield Annotation(int(timing.gaps.place_of(row)) / timing.rate_hz, 0, text)


class _Text:
    def __init__(self, path: Path, rate_hz: float | None) -> None:
        self.layout = sniff(path)
        self.rows_of = cache(partial(_Rows, path, rate_hz, self.layout))


@lru_cache(maxsize=1024)
def _remembered(path: Path, rate_hz: float | None, content: bytes) -> _Text:
    """Training opens each clip several times."""
    return _Text(path, rate_hz)


def open_text_recording(path: Path, rate_hz: float | None, channel: str | None) -> Source:
    """Its times are those of the sensor with `channel`, or else of the one with most rows."""
    if has_channels_in_rows(path):
        return open_rows(path, rate_hz)
    small = path.stat().st_size < 1 << 16
    text = _remembered(path, rate_hz, path.read_bytes()) if small else _Text(path, rate_hz)
    layout, rows_of = text.layout, text.rows_of
    columns, count = layout.columns, len(layout.roles.signals)
    if not count:
        raise EdgeError(f"{path} has no column of samples. Check that it is the right file.")
    names = tuple(_label_and_unit(column.name)[0] for column in columns)
    filled = layout.table.together.diagonal()
    fullest = max(columns[:count], key=lambda column: filled[column.number])
    chosen = first_signal_of(names[:count], channel)
    main = rows_of((fullest if chosen is None else columns[chosen]).sensor)

    def beside(index: int, channel: int) -> Signal | None:
        own, eeg = (rows_of(columns[at].sensor) for at in (index, channel))
        return None if own is eeg else own.beside(columns[index], eeg)

    return Source(
        path,
        names[:count],
        lambda: main.timing.duration_s,
        lambda index: rows_of(columns[index].sensor).signal(columns[index]),
        main.annotations,
        left_out=main.rows.left_out,
        others=names[count:],
        beside=beside,
    )
