"""The log that a board with the radio keeps of its events, read over the link."""

import csv
import struct
import time
from dataclasses import dataclass, fields, replace
from datetime import datetime
from enum import IntEnum
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.results import Result
from edge.common.words import lines, table
from edge.device.board.link import Command
from edge.device.board.remote import Device
from edge.model.frames import MUSCLE_FIRST, MUSCLE_LATER, TREES_ALONE

_Kind = IntEnum(
    "_Kind",
    "POWER_UP SUSPECT WARNING WARNING_GOES_ON MARKED_FALSE FELT_SEIZURE SHUTDOWN CLOCK MUSCLE",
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
class DeviceLog(Result):
    board: str
    events: list[Event]

    def __str__(self) -> str:
        rows: list[list[object]] = [["", "time", "run", "start (s)", "length (s)", ""]]
        for event in self.events:
            length = (
                f"{event.length_s}{'+' * event.unfinished}" if event.length_s is not None else ""
            )
            notes = ["marked false" * event.marked_false, event.path != TREES_ALONE and event.path]
            mark = "; ".join(note for note in notes if note)
            rows.append([event.event, event.time or "?", event.run, event.start_s, length, mark])
        unknown = any(event.time is None for event in self.events)
        return lines(
            table(rows),
            "A time is unknown if the log was never read during that run." if unknown else None,
        )

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(field.name for field in fields(Event))
            writer.writerows(vars(event).values() for event in self.events)


def _entries(device: Device) -> list[_Entry]:
    entries: list[_Entry] = []
    while True:
        after = entries[-1].sequence if entries else 0
        reply = device.link.request(Command.READ_DIARY, struct.pack("<I", after))[1]
        if not reply or len(reply) % _ENTRY.size:
            return entries
        entries += (_Entry(*values) for values in _ENTRY.iter_unpack(reply))


def _time_of(entry: _Entry, clocks: list[_Entry]) -> str | None:
    """By the nearest time that a host gave in the same run."""
    own = [clock for clock in clocks if clock.run == entry.run]
    if not own:
        return None
    clock = min(own, key=lambda clock: abs(clock.start_s - entry.start_s))
    return (
        datetime.fromtimestamp(clock.value + entry.start_s - clock.start_s).astimezone().isoformat()
    )


def _events(entries: list[_Entry]) -> list[Event]:
    """A warning has several entries, of which the last holds."""
    clocks = [entry for entry in entries if entry.kind == _Kind.CLOCK]
    paths = {
        (entry.run, entry.start_s): MUSCLE_LATER if entry.value else MUSCLE_FIRST
        for entry in entries
        if entry.kind == _Kind.MUSCLE
    }
    events: dict[tuple[int, int, str], Event] = {}
    for entry in (entry for entry in entries if entry.kind in _NAMES):
        name = _NAMES[_Kind(entry.kind)]
        length_s = entry.value if name in ("suspect", "warning") else None
        events[entry.run, entry.start_s, name] = Event(
            event=name,
            time=_time_of(entry, clocks),
            run=entry.run,
            start_s=entry.start_s,
            length_s=length_s,
            unfinished=entry.kind == _Kind.WARNING_GOES_ON,
            marked_false=False,
            path=paths.get((entry.run, entry.start_s), TREES_ALONE) if name == "warning" else None,
        )
    for mark in (entry for entry in entries if entry.kind == _Kind.MARKED_FALSE):
        keys = [(mark.run, mark.start_s, name) for name in ("warning", "suspect")]
        key = next((key for key in keys if key in events), keys[1])
        # A suspect that went on to be a warning has no entry of its own.
        unlisted = Event("suspect", _time_of(mark, clocks), *key[:2], mark.value, True, True)
        events[key] = replace(events.get(key, unlisted), marked_false=True)
    return sorted(events.values(), key=lambda event: (event.run, event.start_s))


def read_log(device: Device) -> DeviceLog:
    """It first gives the board the time, which dates all of its present run."""
    if device.health().radio_address is None:
        raise EdgeError(
            f"The firmware on {device.link.name} keeps no log. Build it with --radio and --key."
        )
    device.link.request(Command.SET_CLOCK, struct.pack("<I", int(time.time())))
    return DeviceLog(device.status.board, _events(_entries(device)))
