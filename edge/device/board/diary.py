"""The log that a board with the radio keeps of its events, read over the link."""

import math
import struct
import time
from collections import defaultdict
from dataclasses import astuple, dataclass, replace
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
FELT_SEIZURE = "felt seizure"
RECORDED = ("suspect", "warning", FELT_SEIZURE)
"""The events that have their EEG kept."""
_NAMES = {
    _Kind.POWER_UP: "power-up",
    _Kind.SUSPECT: "suspect",
    _Kind.WARNING: "warning",
    _Kind.WARNING_GOES_ON: "warning",
    _Kind.FELT_SEIZURE: FELT_SEIZURE,
    _Kind.SHUTDOWN: "battery empty",
}
_PRESS_BELONGS_S = 60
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


def _markable_s(warning: Event) -> float:
    return math.inf if warning.unfinished else (warning.length_s or 0) + _PRESS_BELONGS_S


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

    @property
    def run(self) -> int:
        """The present one."""
        return self.entries[-1].run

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
            unfinished=entry.kind == _Kind.WARNING_GOES_ON,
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
            warning = events.get(key := (mark.run, mark.start_s, "warning"))
            if warning and mark.value <= _markable_s(warning):
                events[key] = replace(warning, marked_false=True)
            else:  # firmware of release 1.3 marks a suspect too, which the wearer cannot see
                felt = replace(mark, start_s=mark.start_s + mark.value)
                events[felt.run, felt.start_s, FELT_SEIZURE] = self._event(FELT_SEIZURE, felt)
        return sorted(events.values(), key=lambda event: (event.run, event.start_s))

    def hours(self, after: int = 0) -> dict[str, list[tuple[float, float]]]:
        """Worn and watched, by date: the sums so far at each entry after that sequence. An entry
        covers up to an hour, and counts for the day in which the middle of that lies."""
        sums_s: dict[str, list[tuple[int, int]]] = defaultdict(lambda: [(0, 0)])
        for entry in (each for each in self._of_kind(_Kind.WORN) if each.sequence > after):
            worn_s, watched_s = divmod(entry.value, 1 << 16)
            middle = self.time_of(entry.run, entry.start_s - worn_s // 2)
            own = sums_s[f"{middle:%Y-%m-%d}" if middle else ""]
            own.append((own[-1][0] + worn_s, own[-1][1] + watched_s))
        return {date: [(a / 3600, b / 3600) for a, b in sums_s[date]] for date in sorted(sums_s)}

    def days(self) -> list[Day]:
        return [
            Day(date or None, round(sums[-1][0], 2), round(sums[-1][1], 2))
            for date, sums in self.hours().items()
        ]

    def count(self, event: str, after: int) -> int:
        """Of the events of that name which begin after that sequence."""
        earlier = Diary([entry for entry in self.entries if entry.sequence <= after])
        now, before = ([each.event for each in diary.events()] for diary in (self, earlier))
        return now.count(event) - before.count(event)

    def bookmark(self) -> tuple[int, ...]:
        """The last sequence, and then the newest clock, by which this log can be known again."""
        known_by = (self._clocks or self.entries)[-1]
        return self.entries[-1].sequence, *astuple(known_by)

    def own_bookmark(self, bookmarks: list[tuple[int, ...]]) -> tuple[int, ...] | None:
        """Another board, or an erased one, has other entries under the same sequences. In time a
        log forgets the clock."""
        entries = {entry.sequence: astuple(entry) for entry in self.entries}
        reached = [mark for mark in bookmarks if mark[0] <= self.entries[-1].sequence]
        known = [mark for mark in reached if entries.get(mark[1]) == mark[1:]]
        return max(known or [mark for mark in reached if mark[1] not in entries], default=None)

    def lost_clips(self) -> tuple[int, int]:
        """Of warnings and presses, and of suspects."""
        important = [bool(entry.value) for entry in self._of_kind(_Kind.CLIP_LOST)]
        return sum(important), len(important) - sum(important)

    def at_risk(self) -> list[Event]:
        """The events whose EEG may be lost: those before the loss of a clip, or of the power."""
        events = [event for event in self.events() if event.event in RECORDED]
        losses = [(entry.run, entry.start_s) for entry in self._of_kind(_Kind.CLIP_LOST)]
        last_loss = max(losses, default=(-1, 0))
        last_in_run = {event.run: event for event in events if event.run != self.run}
        return [
            event
            for event in events
            if (event.run, event.start_s) <= last_loss
            or (event.unfinished and event.run in last_in_run)
            or (event.event == FELT_SEIZURE and event is last_in_run.get(event.run))
        ]


def read_diary(device: Device) -> Diary:
    """It first gives the board the time, which dates all of its present run."""
    status, _ = device.link.request(Command.SET_CLOCK, struct.pack("<I", int(time.time())))
    if status == Refusal.UNKNOWN_COMMAND:
        raise EdgeError(
            f"The firmware on {device.link.name} keeps no log. Build it with --radio and --key."
        )
    return Diary(_entries(device))
