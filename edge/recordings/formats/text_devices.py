"""The exports of particular programs, known by their headers or their shape."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.recordings.clock import is_counter
from edge.recordings.numbers import is_number, is_time

_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16, 8: 5, 7: 4}
"""By the number of columns: Ganglion, Cyton, Cyton with Daisy, and the Muses."""
_CYTON_UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
"""At its usual gain of 24."""
_NOT_EMOTIV_EEG = re.compile(r"counter|interpolated|raw|battery|marker|cq|gyro|time|sync", re.I)


@dataclass(frozen=True)
class Head:
    """The first lines of a file."""

    path: Path
    preamble: str
    """All that stands above the data."""
    header: list[str]
    columns: list[list[str]]
    numbers: list[Floats | None]
    """For each column, if it holds nothing else."""
    numeric: list[int]
    """The columns that hold a number anywhere in the file."""
    is_hex: bool


@dataclass(frozen=True)
class Roles:
    """What each column is."""

    signals: dict[int, str]
    """The channels."""
    counter: int | None = None
    clock: int | None = None
    rate_hz: float | None = None
    uv_per_value: float | None = None
    renumber: Callable[[Floats], Floats] | None = None
    """Turns the device's own packet numbers into a plain count."""
    lacking_when_short: range = range(0)
    """The columns that a device leaves out of the middle of some rows."""
    are_counts: bool = False
    names: dict[int, str] = field(default_factory=dict)
    """Of further columns, where the header has none."""
    zero_is_blank: range = range(0)


def ganglion_packets(numbers: Floats) -> Floats:
    """Up to firmware 2, packet 0 holds one sample and packets 1-100 or 101-200 two each. From
    firmware 3 they are 0-99 or 100-199. The hundreds only say how the samples were packed."""
    before, after = numbers[:-1], numbers[1:]
    before_3 = np.any(after[before == 0] % 100 == 1) and not np.any(before + after == 0)
    if before_3 or np.any(numbers == 200):
        return np.where(numbers > 100, numbers - 100, numbers)
    return numbers % 100


def _renumbering(head: Head, channels: int) -> Callable[[Floats], Floats] | None:
    """Older programs numbered a Ganglion's samples themselves, with no repeats."""
    if channels != 4 or (first := head.numbers[0]) is None or len(first) < 3:
        return None
    return ganglion_packets if np.mean(np.diff(first) == 0) > 0.3 and first.max() <= 200 else None


def _numbered(count: int) -> dict[int, str]:
    return {column: str(column) for column in range(1, count + 1)}


def _three(sensor: str, first: int) -> dict[int, str]:
    """As the OpenBCI GUI names them."""
    return {first + axis: f"{sensor} Channel {axis}" for axis in range(3)}


def unix_time_column(head: Head, after: int) -> int | None:
    later = list(enumerate(head.numbers))[after + 1 :]
    return next((i for i, values in later if values is not None and np.median(values) > 1e9), None)


def _are_mostly_zero(columns: list[Floats | None]) -> bool:
    return all(values is not None and np.mean(values == 0) > 0.5 for values in columns)


def _openbci(head: Head) -> Roles | None:
    if "openbci" not in head.preamble.lower():
        return None
    signals = {i: name for i, name in enumerate(head.header) if name.startswith("EXG")}
    if not signals:
        if stated := re.search(r"number of channels\W*(\d{1,3})", head.preamble, re.I):
            count = int(stated[1])
        else:  # the oldest logs: the sample index, the channels, three of acceleration, then times
            count = max(n for n in (0, 4, 8, 16) if n == 0 or n + 4 <= len(head.columns))
        signals = _numbered(min(count, len(head.columns) - 1))
    times_of_day = [i for i, cells in enumerate(head.columns) if any(map(is_time, cells[-9:]))]
    clock = unix_time_column(head, max(signals, default=0)) or max(times_of_day, default=None)
    renumber = _renumbering(head, len(signals))
    of_daisy = range(9, 17) if len(signals) == 16 else range(0)
    axes = range(len(signals) + 1, len(signals) + 4)  # older logs have zeros between readings
    blank = axes if _are_mostly_zero(head.numbers[axes.start : axes.stop]) else range(0)
    names = {} if head.header else _three("Accel", axes.start)
    roles = Roles(signals, 0, clock, None, 1.0, renumber, of_daisy)
    return replace(roles, names=names, zero_is_blank=blank)


def _brainflow(head: Head) -> Roles | None:
    """No header. The packet's number comes first, then the EEG, and a Unix time last or next to
    it."""
    width, first = len(head.columns), head.numbers[0]
    if head.header or width < 6 or first is None or not np.array_equal(first, np.rint(first)):
        return None
    if (clock := unix_time_column(head, width - 3)) is None or first.min() < 0:
        return None
    if first.max() > 255 and np.ptp(first) and not is_counter(first):
        return None
    count = min(_BRAINFLOW_CHANNELS.get(width, width), clock - 1)
    counter, names = 0 if np.ptp(first) else None, dict[int, str]()
    if width in (15, 24, 32):  # OpenBCI's
        names = _three("Accel", count + 1) | (_three("Analog", count + 11) if count > 4 else {})
    renumber = _renumbering(head, count)
    return Roles(_numbered(count), counter, clock, None, 1.0, renumber, names=names)


def _muse(head: Head) -> Roles | None:
    """As muselsl and Mind Monitor save it."""
    if head.header[:2] == ["timestamps", "TP9"]:
        signals = {i: n for i, n in enumerate(head.header) if i and not n.startswith("Marker")}
    elif head.header[:1] == ["TimeStamp"] and "RAW_TP9" in head.header:
        signals = {i: n for i, n in enumerate(head.header) if n.startswith(("RAW_", "AUX_"))}
    else:
        return None
    return Roles(signals, clock=0, uv_per_value=1.0)


def _emotiv(head: Head) -> Roles | None:
    """TestBench names the columns inside its title line. EmotivPRO has a header below the title."""
    rate = re.search(r"\bsampling(?: rate)?: ?(?:eeg_)?(\d{2,4})\b", head.preamble)
    listed = re.search(r"\blabels: ?([^,;\t\n]+)", head.preamble)
    names = listed[1].split() if listed else head.header
    counters = (i for i, name in enumerate(names) if name.upper() in ("COUNTER", "EEG.COUNTER"))
    counter = next(counters, None)
    if not rate or counter is None or counter >= len(head.columns):
        return None
    signals = {
        index: name
        for index, name in enumerate(names[: len(head.columns)])
        if (listed or name.upper().startswith("EEG.")) and not _NOT_EMOTIV_EEG.search(name)
        if any(map(is_number, head.columns[index]))
    }
    clock = next((i for i, name in enumerate(names) if name.upper() == "TIMESTAMP"), None)
    return Roles(signals, counter, clock, float(rate[1]), 1.0, names=dict(enumerate(names)))


def _cyton_card(head: Head) -> Roles | None:
    count = len(head.columns) // 8 * 8
    roles = Roles(_numbered(count), 0, None, None, _CYTON_UV_PER_COUNT)
    return replace(roles, names=_three("Accel", count + 1)) if head.is_hex else None


def _opensignals(head: Head) -> Roles | None:
    """BITalino's program describes each device in a line of JSON. Their columns stand in turn."""
    described = re.search(r"^#\s*(\{.*\})", head.preamble, re.MULTILINE)
    if "opensignals" not in head.preamble.lower() or not described:
        return None
    signals, first = dict[int, str](), 0
    try:
        devices = sorted(json.loads(described[1]).values(), key=lambda d: d.get("position", 0))
        for device in devices:
            labels = [str(label) for label in device["label"]]
            first += len(device["column"]) if "column" in device else len(head.columns)
            signals |= dict(enumerate(labels, first - len(labels)))
        rate_hz = float(devices[0]["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        first = -1
    if first != len(head.columns) or min(signals, default=0) < 1:
        raise EdgeError(f"{head.path}: its header does not fit its columns. Export it again.")
    return Roles(signals, counter=0, rate_hz=rate_hz, are_counts=True)


def _openvibe(head: Head) -> Roles | None:
    """Since version 2 the rate is in the first name. Before that it had a column of its own."""
    names, times = head.header[: len(head.columns)], head.numbers[0]
    rate = re.fullmatch(r"Time:(\d{1,6}(?:\.\d+)?)Hz", "".join(names[:1]))
    if not rate and (names[:1], head.header[-1:]) != (["Time (s)"], ["Sampling Rate"]):
        return None
    if rate and times is not None and np.any(np.diff(times) < 0):
        raise EdgeError(
            f"{head.path} has epochs that overlap, so samples repeat. Save the signal before it is"
            " cut into epochs."
        )
    others = ("Epoch", "Event Id", "Event Date", "Event Duration", "Sampling Rate")
    signals = {index: name for index, name in enumerate(names) if index and name not in others}
    return Roles(signals, clock=0, rate_hz=float(rate[1]) if rate else None)


def device_roles(head: Head) -> Roles | None:
    by_header = (_openbci, _muse, _emotiv, _opensignals, _openvibe)
    readers = (_cyton_card, *by_header, _brainflow)
    return next(filter(None, (reader(head) for reader in readers)), None)
