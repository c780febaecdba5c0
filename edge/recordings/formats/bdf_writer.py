"""A BDF+ file that is whole after every second, so that a kill or a pulled cable loses little.

EDF libraries write their header when the file is closed, which is why this is our own.
"""

import math
import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import BinaryIO

import numpy as np

from edge.common.arrays import Counts
from edge.common.console import warn
from edge.model.frames import LEAD_OFF
from edge.model.side import LABEL_LETTERS, SIDE_NONE
from edge.recordings.formats.edf_header import FIELD_WIDTHS

LOST = -(2**23)
"""Stands for a lost sample. To other readers it is the lower rail."""

_COUNT_AT, _NOTE_SAMPLES = 236, 64
_SIDE_INPUT = "seizure-edge, a side input"
_UNITS = (("uV", 1), ("mV", 1e3))
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def recorded_picovolts(transducer: str) -> int | None:
    """The header's ranges have too few digits for the exact scale, so it stands here too."""
    match = re.fullmatch(r"seizure-edge, ([1-9][0-9]{0,11}) pV a count", transducer)
    return int(match[1]) if match else 10**6 if transducer == _SIDE_INPUT else None


def _packed(values: Counts) -> bytes:
    return values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def _full_scale(uv_per_count: float) -> tuple[str, str]:
    """The unit and the size of 2^23 - 1 counts, in the seven characters that a field leaves."""
    size = uv_per_count * (2**23 - 1)
    unit, size = next(((u, size / f) for u, f in _UNITS if size < 9e6 * f), ("V", size / 1e6))
    decimals = max(6 - len(str(math.ceil(size))), 0)
    # Rounded up, so that a sample at the rail reads back as railed.
    return unit, f"{math.ceil(size * 10**decimals) / 10**decimals:.{decimals}f}"


class BdfWriter:
    """If the disk fails, it says so, and goes on counting time without writing."""

    def __init__(
        self,
        file: BinaryIO,
        rate_hz: int,
        uv_per_count: float,
        start: datetime,
        sides: Sequence[str] = (),
    ) -> None:
        self._file, self._rate_hz, self.seconds = file, rate_hz, 0
        self.saved_s, self.has_failed = 0, False
        self._pending: Counts = np.zeros(0, np.int32)
        self._notes: list[bytes] = []
        self._synced_at = -math.inf
        self._sides: dict[int, Sequence[int]] = {}
        self._side_count, self._header_bytes = len(sides), 256 * (3 + len(sides))
        unit, size = _full_scale(uv_per_count)
        scale, top = f"seizure-edge, {round(uv_per_count * 1e6)} pV a count", 2**23 - 1
        signals = [
            ("EEG", scale, unit, f"-{size}", size, LOST, top, "", rate_hz, ""),
            *((n[:LABEL_LETTERS], _SIDE_INPUT, "", LOST, top, LOST, top, "", 2, "") for n in sides),
            ("BDF Annotations", "", "", -1, 1, LOST, top, "", _NOTE_SAMPLES, ""),
        ]
        date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"
        fields: list[tuple[int, list[object]]] = [
            (80, ["X X X X", f"Startdate {date} X X seizure-edge"]),
            (8, [f"{start:%d.%m.%y}", f"{start:%H.%M.%S}", self._header_bytes]),
            (44, ["BDF+C"]),
            (8, [0, 1]),
            (4, [len(signals)]),
        ]
        for at, width in enumerate(FIELD_WIDTHS):
            fields.append((width, [signal[at] for signal in signals]))
        text = "".join(str(value).ljust(width) for width, values in fields for value in values)
        self._write_at(0, b"\xffBIOSEMI" + text.encode("ascii"))

    @property
    def time_s(self) -> float:
        return self.seconds + len(self._pending) / self._rate_hz

    def annotate(self, text: str, time_s: float | None = None, length_s: float = 0) -> None:
        """At the present time, unless another is given."""
        at = self.time_s if time_s is None else time_s
        length = f"\x15{length_s:.3f}" if length_s else ""
        self._notes.append(f"+{at:.3f}{length}\x14{text}\x14\0".encode())

    def write(self, counts: Counts) -> None:
        stored = np.where(counts <= LEAD_OFF, LOST, np.clip(counts, LOST + 1, 2**23 - 1))
        self._pending = np.concatenate([self._pending, stored])
        while len(self._pending) > self._rate_hz:  # a note may still come for the last sample
            self._write_record()

    def write_sides(self, values: Sequence[int]) -> None:
        """Those that were given for the frame whose last sample has just been written."""
        self._sides[round(2 * self.time_s) - 1] = values

    def finish(self) -> None:
        """A last part of a second is dropped. If something was noted in it, or there is nothing
        else, it is filled up with lost samples instead."""
        while len(self._pending) >= self._rate_hz:
            self._write_record()
        if (self._notes and len(self._pending)) or not self.seconds:
            filling = np.full(self._rate_hz - len(self._pending), LOST, np.int32)
            self._pending = np.concatenate([self._pending, filling])
            self._write_record()
        with suppress(OSError):
            os.fsync(self._file.fileno())

    def _write_at(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        while data:
            data = data[self._file.write(data) :]
        self._file.flush()

    def _save(self, record: bytes) -> None:
        try:
            self._write_at(self._header_bytes + self.seconds * len(record), record)
            # The count follows the data, so it never claims too much.
            self._write_at(_COUNT_AT, f"{self.seconds + 1:<8}".encode())
            self.saved_s = self.seconds + 1
            if time.monotonic() - self._synced_at > 0.5:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            self.has_failed = True
            with suppress(OSError):
                self._file.truncate(self._header_bytes + self.saved_s * len(record))
            warn(
                f"{self._file.name} cannot be written ({error.strerror}). Its first"
                f" {self.saved_s} s are whole. The watch goes on, but nothing more is saved."
            )

    def _write_record(self) -> None:
        """If it is interrupted, it can be done again."""
        samples, rest = np.split(self._pending, [self._rate_hz])
        notes, waiting = f"+{self.seconds}\x14\x14\0".encode(), list(self._notes)
        while waiting and len(notes + waiting[0]) <= 3 * _NOTE_SAMPLES:
            notes += waiting.pop(0)
        frames, none = (2 * self.seconds, 2 * self.seconds + 1), [SIDE_NONE] * self._side_count
        sides = np.array([self._sides.get(frame, none) for frame in frames], np.int32).T.ravel()
        signals = _packed(samples) + _packed(np.where(sides == SIDE_NONE, LOST, sides))
        if not self.has_failed:
            self._save(signals + notes.ljust(3 * _NOTE_SAMPLES, b"\0"))
        self._pending, self._notes, self.seconds = rest, waiting, self.seconds + 1
        for frame in frames:
            self._sides.pop(frame, None)
