"""A BDF+ file that is whole after every second, so that a kill or a pulled cable loses little.

EDF libraries write their header when the file is closed, which is why this is our own.
"""

import math
import os
from datetime import datetime
from typing import BinaryIO

import numpy as np

from edge.common.arrays import Counts

_NOTE_SAMPLES = 64
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def _full_scale(uv_per_count: float) -> tuple[str, str]:
    """The unit and the size of 2^23 - 1 counts, in the seven characters that a field leaves."""
    size = uv_per_count * (2**23 - 1)
    unit, size = (
        ("uV", size) if size < 9e6 else ("mV", size / 1e3) if size < 9e9 else ("V", size / 1e6)
    )
    decimals = max(6 - len(str(math.ceil(size))), 0)
    # Rounded up, so that a sample at the rail reads back as railed.
    return unit, f"{math.ceil(size * 10**decimals) / 10**decimals:.{decimals}f}"


class BdfWriter:
    def __init__(self, file: BinaryIO, rate_hz: int, uv_per_count: float, start: datetime) -> None:
        self._file, self._rate_hz, self.seconds = file, rate_hz, 0
        self._pending: Counts = np.zeros(0, np.int32)
        self._notes: list[bytes] = []
        unit, size = _full_scale(uv_per_count)
        fields: list[tuple[int, list[object]]] = [
            (
                80,
                [
                    "X X X X",
                    f"Startdate {start:%d}-{_MONTHS[start.month - 1]}-{start:%Y} X X seizure-edge",
                ],
            ),
            (8, [f"{start:%d.%m.%y}", f"{start:%H.%M.%S}", 768]),
            (44, ["BDF+C"]),
            (8, [0, 1]),
            (4, [2]),
            (16, ["EEG", "BDF Annotations"]),
            (80, ["", ""]),
            (8, [unit, "", f"-{size}", -1, size, 1, 1 - 2**23, -(2**23), 2**23 - 1, 2**23 - 1]),
            (80, ["", ""]),
            (8, [rate_hz, _NOTE_SAMPLES]),
            (32, ["", ""]),
        ]
        text = "".join(str(value).ljust(width) for width, values in fields for value in values)
        file.write(b"\xffBIOSEMI" + text.encode("ascii"))
        file.flush()

    @property
    def time_s(self) -> float:
        return self.seconds + len(self._pending) / self._rate_hz

    def annotate(self, text: str) -> None:
        """At the present time."""
        self._notes.append(f"+{self.time_s:.3f}\x14{text}\x14\0".encode())

    def write(self, counts: Counts) -> None:
        """A missing sample is stored at the lower rail, which reads back as no signal."""
        self._pending = np.concatenate([self._pending, np.clip(counts, 1 - 2**23, 2**23 - 1)])
        while len(self._pending) > self._rate_hz:  # a note may still come for the last sample
            self._write_record()

    def finish(self) -> None:
        if len(self._pending) == self._rate_hz:
            self._write_record()

    def _write_record(self) -> None:
        samples, self._pending = np.split(self._pending, [self._rate_hz])
        notes = f"+{self.seconds}\x14\x14\0".encode()
        while self._notes and len(notes + self._notes[0]) <= 3 * _NOTE_SAMPLES:
            notes += self._notes.pop(0)
        data = samples.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        self._file.seek(0, os.SEEK_END)
        self._file.write(data + notes.ljust(3 * _NOTE_SAMPLES, b"\0"))
        self.seconds += 1
        self._file.seek(236)  # the count follows the data, so it never claims too much
        self._file.write(f"{self.seconds:<8}".encode())
        self._file.flush()
        os.fsync(self._file.fileno())
