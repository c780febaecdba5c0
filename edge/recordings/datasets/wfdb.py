"""WFDB annotation files, in which CHB-MIT marks a seizure with [ and ]."""

import re
import struct
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_head
from edge.recordings.recording import Seizure

_ONSET, _END, _SKIP, _TEXT = 32, 33, 59, 63


def read_seizures(path: Path) -> list[Seizure]:
    """Each 16-bit word holds a 6-bit code, and 10 bits of samples since the word before."""
    data = read_head(path, 1 << 22)
    at, sample, rate, marks = 0, 0, 256.0, []
    try:
        while word := struct.unpack_from("<H", data, at)[0]:
            code, value = divmod(word, 1024)
            at += 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", data, at)
                sample, at = sample + (high << 16) + low, at + 4
            elif code == _TEXT:
                text = data[at : at + value]
                if stated := re.search(rb"resolution: ([1-9]\d{0,5}(\.\d+)?)", text):
                    rate = float(stated[1])
                at += value + value % 2
            elif code < _SKIP:
                sample += value
                marks += [(code, sample)] if code in (_ONSET, _END) else []
    except struct.error:
        raise EdgeError(f"{path} is cut short, or is not a WFDB file. Download it again.") from None
    if [code for code, _ in marks] != [_ONSET, _END] * (len(marks) // 2):
        raise EdgeError(f"{path} has a seizure without both ends. Download it again.")
    return [
        Seizure(a / rate, b / rate) for (_, a), (_, b) in zip(marks[::2], marks[1::2], strict=True)
    ]
