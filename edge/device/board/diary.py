"""The log that a board with the radio keeps of its events, read over the link."""

import struct
import time
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from functools import cached_property

from edge.common.errors import EdgeError
from edge.device.board.link import Command, Refusal
from edge.device.board.remote import Device
from edge.model.frames import MUSCLE_FIRST, MUSCLE_LATER, TREES_ALONE

_Kind = IntEnum(
    "_Kind",
    "POWER_UP SUSPECT WARNING WARNING_GOES_ON MARKED_FALSE FELT_SEIZURE SHUTDOWN CLOCK MUSCLE WORN"
    " CLIP_LOST",
    start=0,
)
_NAMES = {
    _Kind.POWER_UP: "power-up",
    _Kind.SUSPECT: "suspect",
    _Kind.WARNING: "warning",
    _Kind.WARNING_GOES_ON: "warning",
    _Kind.FELT_SEIZURE: "felt seizure",
    _Kind.SHUTDOWN: "battery empty",
}
_ENTRY = struct.Struct("<IHBBII")


@dataclass(frozen=True)
class _Entry:
    sequence: int
    run: int
    kind: int
    warnings: int
    start_s: int
    value: int


@dataclass(frozen=True)
class Event:
    event: str
    time: str | None
    """None for a run in which the log was never read."""
    run: int
    """Each power-up begins one."""
    start_s: int
    """From the start of its run."""
    length_s: int | None
    unfinished: bool
    """It is under way, or the power went, so it lasted at least that long."""
    marked_false: bool
    path: str | None = None
    """Of a warning: as in `edge run`."""


@dataclass(frozen=True)
class Day:
    date: str | None
    """None for the runs in which the log was never read."""
    hours_worn: float
    """Within five minutes of a frame with signal."""
    hours_watched: float
    """In which it could have warned."""


@dataclass(frozen=True)
class Press:
    at_s: int
    alarm_s: int | None
    """When the alarm began that it marks as false. None for a seizure that was felt."""


def _entries(device: Device) -> list[_Entry]:
    entries: list[_Entry] = []
    while True:
        after = entries[-1].sequence if entries else 0
        reply = device.link.request(Command.READ_DIARY, struct.pack("<I", after))[1]
        if not reply or len(reply) % _ENTRY.size:
            return entries
        entries += (_Entry(*values) for values in _ENTRY.iter_unpack(reply))


@dataclass(frozen=True)
class Diary:
    entries: list[_Entry]

    def _of_kind(self, *kinds: _Kind) -> list[_Entry]:
        return [entry for entry in self.entries if entry.kind in kinds]

    @cached_property
    def _clocks(self) -> list[_Entry]:
        return self._of_kind(_Kind.CLOCK)

    def time_of(self, run: int, at_s: int) -> datetime | None:
        """By the nearest time that a host gave in the same run."""
        if not (own := [clock for clock in self._clocks if clock.run == run]):
            return None
        clock = min(own, key=lambda clock: abs(clock.start_s - at_s))
        return datetime.fromtimestamp(clock.value + at_s - clock.start_s).astimezone()

    def _event(self, name: str, entry: _Entry) -> Event:
        start = self.time_of(entry.run, entry.start_s)
        return Event(
            event=name,
            time=start.isoformat() if start else None,
            run=entry.run,
            start_s=entry.start_s,
            length_s=entry.value if name in ("suspect", "warning") else None,
            unfinished=entry.kind in (_Kind.WARNING_GOES_ON, _Kind.MARKED_FALSE),
            marked_false=False,
        )

    def events(self) -> list[Event]:
        """A warning has several entries, of which the last holds."""
        paths = {
            (entry.run, entry.start_s): MUSCLE_LATER if entry.value else MUSCLE_FIRST
            for entry in self._of_kind(_Kind.MUSCLE)
        }
        events: dict[tuple[int, int, str], Event] = {}
        for entry in self._of_kind(*_NAMES):
            name, place = _NAMES[_Kind(entry.kind)], (entry.run, entry.start_s)
            path = paths.get(place, TREES_ALONE) if name == "warning" else None
            events[*place, name] = replace(self._event(name, entry), path=path)
        for mark in self._of_kind(_Kind.MARKED_FALSE):
            keys = [(mark.run, mark.start_s, name) for name in ("warning", "suspect")]
            key = next((key for key in keys if key in events), keys[1])
            # A suspect that went on to be a warning has no entry of its own.
            events[key] = replace(events.get(key, self._event("suspect", mark)), marked_false=True)
        return sorted(events.values(), key=lambda event: (event.run, event.start_s))

    def presses(self, run: int) -> list[Press]:
        return [
            Press(
                entry.start_s + entry.value,
                entry.start_s if entry.kind == _Kind.MARKED_FALSE else None,
            )
            for entry in self._of_kind(_Kind.MARKED_FALSE, _Kind.FELT_SEIZURE)
            if entry.run == run
        ]

    def days(self) -> list[Day]:
        """An entry covers up to an hour, and counts for the day in which the middle of that
        lies."""
        worn: Counter[str] = Counter()
        watched: Counter[str] = Counter()
        for entry in self._of_kind(_Kind.WORN):
            worn_s, watched_s = divmod(entry.value, 1 << 16)
            middle = self.time_of(entry.run, entry.start_s - worn_s // 2)
            date = f"{middle:%Y-%m-%d}" if middle else ""
            worn[date] += worn_s
            watched[date] += watched_s
        return [
            Day(date or None, round(worn[date] / 3600, 2), round(watched[date] / 3600, 2))
            for date in sorted(worn)
        ]

    def lost_clips(self) -> tuple[int, int]:
        """Of warnings and presses, and of suspects."""
        important = [bool(entry.value) for entry in self._of_kind(_Kind.CLIP_LOST)]
        return sum(important), len(important) - sum(important)


def read_diary(device: Device) -> Diary:
    """It first gives the board the time, which dates all of its present run."""
    status, _ = device.link.request(Command.SET_CLOCK, struct.pack("<I", int(time.time())))
    if status == Refusal.UNKNOWN_COMMAND:
        raise EdgeError(
            f"The firmware on {device.link.name} keeps no log. Build it with --radio and --key."
        )
    return Diary(_entries(device))
