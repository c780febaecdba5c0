"""EDF, EDF+ and BDF: one channel at a time, a few records at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import decode
from edge.recordings.clock import Gaps
from edge.recordings.formats.bdf_writer import LOST, recorded_picovolts
from edge.recordings.formats.edf_header import Channel, read_header
from edge.recordings.rates import settle_rate
from edge.recordings.recording import Annotation, Signal, Source, check_size, unit_in_microvolts

_MAPPED_BYTES = 16 << 20
_NUMBER = rb"\d{1,12}(?:\.\d*)?"
_TIMES = re.compile(rb"([+-]%b)(?:\x15(%b))?" % (_NUMBER, _NUMBER))


def _annotations_in(record: bytes) -> Iterator[Annotation]:
    """A list is its times and then its texts. Nihon Kohden leaves out the NUL that ends a list, so
    whatever has the form of times, and is followed by a text, begins a new one."""
    for written in filter(None, record.split(b"\0")):
        fields, times = written.split(b"\x14"), None
        for field, following in zip(fields, [*fields[1:], b""], strict=True):
            if (match := _TIMES.fullmatch(field)) and (times is None or following):
                times = float(match[1]), float(match[2] or 0)
            elif field and times:
                yield Annotation(*times, decode(field))


class _Edf:
    def __init__(self, path: Path) -> None:
        self.path, self.header = path, read_header(path)
        self.signals = [c for c in self.header.channels if not c.holds_annotations]
        self.notes = [c for c in self.header.channels if c.holds_annotations and c.samples]

    def _bytes(self, channel: Channel, first: int, end: int) -> Iterator[Array]:
        """A channel's bytes, a row a record. Only the pages that hold them are read."""
        header = self.header
        step = max(_MAPPED_BYTES // header.record_bytes, 1)
        span = slice(channel.offset, channel.offset + channel.samples * header.sample_bytes)
        for at in range(first, end, step):
            shape = (min(step, end - at), header.record_bytes)
            offset = header.data_offset + at * header.record_bytes
            yield np.array(np.memmap(self.path, np.uint8, "r", offset, shape)[:, span])

    def _record_times(self, count: int) -> Iterator[float]:
        for block in self._bytes(self.notes[0], 0, count):
            for row in block:
                yield float(match[1]) if (match := _TIMES.match(row.tobytes())) else math.nan

    @cached_property
    def onsets_s(self) -> Floats | None:
        """When each record of a discontinuous file begins."""
        if not (self.header.discontinuous and self.notes and self.signals and self.header.records):
            return None
        onsets = np.fromiter(self._record_times(self.header.records), float)
        if not np.all(np.diff(onsets) >= self.header.record_s - 1e-3) or np.isnan(onsets[0]):
            raise EdgeError(
                f"{self.path} is discontinuous, and its records' times are missing or overlap. "
                "Export it again."
            )
        onsets -= onsets[0]
        check_size(self.path, 0, onsets[-1])
        if (lost := onsets[-1] - (len(onsets) - 1) * self.header.record_s) > 1e-3:
            warn(f"{self.path} is discontinuous; its gaps, {lost:g} s in all, are no signal.")
        return onsets

    def duration_s(self) -> float:
        if not self.signals:
            return max((a.onset_s + a.duration_s for a in self.annotations()), default=0.0)
        if self.onsets_s is None:
            return self.header.records * self.header.record_s
        return float(self.onsets_s[-1]) + self.header.record_s

    def annotations(self) -> Iterator[Annotation]:
        if not (self.notes and self.header.records):
            return
        zero_s = float(np.nan_to_num(next(self._record_times(1))))
        for channel in self.notes:
            for block in self._bytes(channel, 0, self.header.records):
                ends = block == 0x14
                has_text = (ends[:, 1:] & ~ends[:, :-1]).sum(axis=1) > 1
                for row in block[has_text]:
                    for note in _annotations_in(row.tobytes()):
                        yield replace(note, onset_s=note.onset_s - zero_s)

    def _values(self, channel: Channel, first: int, end: int) -> Floats:
        raw = np.concatenate(list(self._bytes(channel, first, end))).ravel()
        if self.header.sample_bytes == 2:
            digital = raw.view("<i2")
        else:
            digital = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel() >> 8
        if picovolts := recorded_picovolts(channel.transducer):
            return np.where(digital == LOST, np.nan, digital * (picovolts / 1e6))
        (low, high), (least, most) = channel.physical, channel.digital
        if digital.min() < min(least, most) or digital.max() > max(least, most):
            warn(f"{self.path}: {channel.label} goes outside its declared range; read as stored.")
        values: Floats = digital * (gain := (high - low) / (most - least))
        values += low - least * gain
        return values

    def signal(self, index: int) -> Signal:
        channel, header = self.signals[index], self.header
        spans = [high - low for low, high in (channel.physical, channel.digital)]
        if not all(1e-30 < abs(span) < 1e30 for span in spans) or not channel.samples:
            raise EdgeError(
                f"{self.path}: channel {channel.label} has an empty or unreadable range, so it "
                "holds no signal. Choose another with --channel."
            )
        if spans[0] * spans[1] < 0:
            warn(f"{self.path}: {channel.label} has an inverted range, and is turned as it says.")
        size = channel.samples
        rate = settle_rate(self.path, size / header.record_s, None)

        def read(start: int, stop: int) -> Floats:
            values = self._values(channel, start // size, -(-stop // size))
            return values[start % size :][: stop - start]

        picovolts = recorded_picovolts(channel.transducer)
        if (scale := 1.0 if picovolts else unit_in_microvolts(channel.unit)) is None:
            stated = f"the unit {channel.unit!r}" if channel.unit else "no unit"
            advice = "it is taken as uV unless --unit is given"
            warn(f"{self.path}: {channel.label} has {stated}; {advice}.")
        stored = Signal(rate, header.records * size, read, scale, picovolts)
        if self.onsets_s is None:
            return stored
        rows = np.arange(header.records + 1) * size
        lost = np.maximum.accumulate(np.rint(self.onsets_s * rate).astype(np.int64) - rows[:-1])
        return Gaps(rows, rows[:-1] + lost).in_signal(stored)


def open_edf(path: Path) -> Source:
    edf = _Edf(path)
    labels = tuple(channel.label for channel in edf.signals)
    record_s, start = edf.header.record_s, edf.header.start
    rates = tuple(channel.samples / record_s for channel in edf.signals if record_s)
    return Source(path, labels, edf.duration_s, edf.signal, edf.annotations, start, rates_hz=rates)
