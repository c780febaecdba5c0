"""The real `edge watch`, on a made-up clock, behind a scanner and an air that have faults."""

import sys
import tempfile
import threading
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import Mock, patch

import numpy as np

from edge.api.watching import watch
from edge.common.console import reporting
from edge.device.radio.bthome import SERVICE_UUID, advertisement_in
from edge.device.radio.pcap import Packet, write_pcap
from edge.device.radio.watcher import Change
from nights.plan import Kind, Plan
from nights.wearable import KEY

_CALENDAR_S = 1.8e9


@dataclass
class Told:
    changes: list[Change] = field(default_factory=list)
    """With the night's own times."""
    away: list[tuple[float, float]] = field(default_factory=list)
    """While the watcher was down."""
    heard: list[Packet] = field(default_factory=list)
    from_capture: list[Change] = field(default_factory=list)
    """What a capture of the packets that were heard tells afterwards."""


class _Killed(BaseException):
    pass


def _through_the_air(packets: list[Packet], plan: Plan) -> list[Packet]:
    """The worst fault that holds is the one that counts, so that no more than nine in ten go."""
    random, arrived = np.random.default_rng((plan.seed, 2)), []
    scanners, losses = plan.of_kind(Kind.PART_TIME_SCANNER), plan.of_kind(Kind.LOST_PACKETS)
    for number, packet in enumerate(packets):
        time_s = packet.time_s
        if scanner := next((s for s in scanners if s.start_s <= time_s < s.end_s), None):
            is_heard = scanner.holds_at(time_s)
        else:
            lost = max((fault.amount for fault in losses if fault.holds_at(time_s)), default=0)
            is_heard = random.random() >= lost
        if is_heard:
            arrived.append(packet)
        if any(fault.holds_at(time_s) for fault in plan.of_kind(Kind.REPEATED_PACKETS)):
            arrived.append(replace(packets[random.integers(number + 1)], time_s=time_s))
    return arrived


class _Room:
    """The watcher's view, its clock, and its bleak."""

    def __init__(self, packets: list[Packet], plan: Plan) -> None:
        self.plan, self.told, self.now_s = plan, Told(), 0.0
        self.arrived = _through_the_air(packets, plan)
        self.times_s = [packet.time_s for packet in self.arrived]
        self.stops_s = [fault.start_s for fault in plan.of_kind(Kind.SCANNER_STOPS)]
        self.kills = plan.of_kind(Kind.WATCHER_KILLED)
        self.listener: Callable[[Any, Any], None] | None = None
        self.acknowledged = threading.Event()

    def monotonic(self) -> float:
        return self.now_s

    def calendar_s(self, time_s: float) -> float:
        jumps = self.plan.of_kind(Kind.CLOCK_JUMP)
        return _CALENDAR_S + time_s + sum(jump.amount for jump in jumps if jump.start_s <= time_s)

    def time(self) -> float:
        return self.calendar_s(self.now_s)

    def scanner(self, listener: Callable[[Any, Any], None]) -> SimpleNamespace:
        async def start() -> None:
            self.listener = listener

        async def stop() -> None:
            self.listener = None

        return SimpleNamespace(start=start, stop=stop)

    async def sleep(self, seconds: float) -> None:
        before_s, self.now_s = self.now_s, self.now_s + seconds
        if any(before_s < stop_s <= self.now_s for stop_s in self.stops_s):
            self.listener = None
        first, end = (bisect_right(self.times_s, time_s) for time_s in (before_s, self.now_s))
        for packet in self.arrived[first:end]:
            if self.listener and (found := advertisement_in(packet)):
                self.told.heard.append(packet)
                data = SimpleNamespace(service_data={SERVICE_UUID: found.service_data})
                self.listener(SimpleNamespace(address=found.address), data)
        if self.now_s >= self.plan.seconds or (self.kills and self.now_s >= self.kills[0].end_s):
            raise _Killed

    def show(self, change: Change, facts: dict[str, Any]) -> None:
        """A kill waits for the worst moment, when something is about to be told."""
        if self.kills and self.now_s >= self.kills[0].start_s:
            raise _Killed
        self.told.changes.append(replace(change, time_s=self.now_s))

    def ring(self) -> None:
        self.acknowledged.set()


def _watch(key: Path, view: Any, pcap: Path | None = None) -> None:
    watch(key, view, pcap=pcap, again=bool(pcap), address=None, run=None, diary=None)


def _listen(room: _Room, key: Path) -> None:
    with (
        patch.dict(sys.modules, bleak=SimpleNamespace(BleakScanner=room.scanner)),
        patch("asyncio.sleep", room.sleep),
        patch("edge.api.watching.time", room),
        patch("edge.api.watching.say"),
    ):
        while room.now_s < room.plan.seconds:
            with suppress(_Killed):
                _watch(key, room)
            if room.kills:
                back_s = room.now_s + room.kills.pop(0).amount
                room.told.away.append((room.now_s, back_s))
                room.now_s = back_s


def _read_capture(room: _Room, key: Path) -> None:
    stamped = [replace(each, time_s=room.calendar_s(each.time_s)) for each in room.told.heard]
    write_pcap(pcap := key.with_name("air.pcap"), stamped)
    _watch(key, view := Mock(), pcap)
    room.told.from_capture = [call.args[0] for call in view.show.call_args_list]


def listen(packets: list[Packet], plan: Plan) -> Told:
    room = _Room(packets, plan)
    with tempfile.TemporaryDirectory() as folder, reporting(notify=lambda _: None):
        (key := Path(folder) / "key").touch(0o600)
        key.write_text(KEY.secret.hex())
        _listen(room, key)
        if room.told.heard:
            _read_capture(room, key)
    return room.told
