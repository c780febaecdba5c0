"""The header of an EDF or BDF file, as found in the wild.

Libraries refuse a whole file for a fault in one channel, or load every channel. So this is our own.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import decode, read_head
from edge.recordings.recording import check_size

MAX_RECORD_BYTES = 1 << 30
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    samples: int
    """In each record."""
    offset: int
    """Bytes into each record."""
    transducer: str = ""

    @property
    def holds_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True)
class Header:
    channels: tuple[Channel, ...]
    sample_bytes: int
    data_offset: int
    record_bytes: int
    records: int
    record_s: float
    discontinuous: bool
    start: datetime | None


def _text(field: bytes) -> str:
    return decode(field).replace("\0", " ").strip()


def _number(field: bytes | str) -> float:
    try:
        value = float((field if isinstance(field, str) else _text(field)).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _start(path: Path, field: bytes) -> datetime | None:
    parts = re.findall(r"[0-9]+", f"{_text(field[:8])} {_text(field[8:])}")
    try:
        day, month, year, hour, minute, second = map(int, parts)
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        warn(f"{path} has an impossible start date or time ({_text(field)}), which is ignored.")
        return None


def _count_records(path: Path, claimed: float, data_bytes: int, record_bytes: int) -> int:
    whole, extra = divmod(data_bytes, record_bytes)
    if not claimed > 0:
        if whole:
            warn(f"{path} does not say how many records it has; its size gives {whole}.")
        return whole
    if claimed > whole:
        warn(f"{path} is cut short: {whole} of its {claimed:.0f} records are whole, and are read.")
        return whole
    if surplus := extra + (whole - int(claimed)) * record_bytes:
        warn(f"{path} has {surplus} extra bytes after its last record, which are ignored.")
    return int(claimed)


def read_header(path: Path) -> Header:
    def damaged(cause: str) -> EdgeError:
        return EdgeError(
            f"{path} is not a sound EDF or BDF file: {cause}. Copy or export it again."
        )

    head = read_head(path, 256)
    if len(head) < 256:
        raise damaged(f"it has only {len(head)} bytes")
    count = _number(head[252:256])
    if not (count >= 1 and count.is_integer()) or _text(head[:8]) not in ("0", "", "ÿBIOSEMI"):
        raise damaged("it does not begin with an EDF header")
    check_size(path, signals := int(count), 0)
    offset = 256 * (signals + 1)
    if len(head := read_head(path, offset)) < offset:
        raise damaged("its header is cut short")

    fields, at = [], 256
    for width in FIELD_WIDTHS:
        fields.append([_text(head[at + i * width : at + (i + 1) * width]) for i in range(signals)])
        at += width * signals
    channels, record_bytes, sample_bytes = [], 0, 3 if head[0] == 255 else 2
    for label, transducer, unit, low, high, least, most, _, size, _ in zip(*fields, strict=True):
        if not ((samples := _number(size)) >= 0 and samples.is_integer()):
            raise damaged(f"the samples in each record of {label} are given as {size!r}")
        ranges = (_number(low), _number(high)), (_number(least), _number(most))
        channels.append(Channel(label, unit, *ranges, int(samples), record_bytes, transducer))
        record_bytes += int(samples) * sample_bytes
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise damaged(f"a record would have {record_bytes:,} bytes, and the limit is 1 GB")

    claimed, record_s = _number(head[236:244]), _number(head[244:252])
    if not (record_s > 0 or (record_s == 0 and all(c.holds_annotations for c in channels))):
        raise damaged(f"the length of a record is given as {_text(head[244:252])!r}")
    check_size(path, signals, claimed * record_s if claimed > 0 else 0)
    data_bytes = path.stat().st_size - offset
    if _number(head[184:192]) != offset:
        if data_bytes % record_bytes:
            raise damaged("its header's length does not match its number of signals")
        warn(f"{path} misstates its header's length; its number of signals gives {offset} bytes.")
    records = _count_records(path, claimed, data_bytes, record_bytes)
    check_size(path, signals, records * record_s)
    discontinuous = head[192:197] in (b"EDF+D", b"BDF+D")
    start = _start(path, head[168:184])
    return Header(
        tuple(channels), sample_bytes, offset, record_bytes, records, record_s, discontinuous, start
    )


def read_start(path: Path) -> datetime | None:
    """None if the file is absent or damaged, which the check of the signal files reports."""
    try:
        head = read_head(path, 256)
    except EdgeError:
        return None
    return _start(path, head[168:184]) if len(head) == 256 and head.startswith(b"0 ") else None
