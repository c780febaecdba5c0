"""A wearable lives through a plan's faults, and all that it does is written down."""

import io
import math
from collections import Counter
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge.api.device_log import DeviceLog, read_log
from edge.common.arrays import Array
from edge.device.board.clips import Clip, read_clip, unread_clips
from edge.device.board.link import Command, Link
from edge.device.board.remote import Device
from edge.device.radio.pcap import Packet
from nights.plan import Kind, Plan
from nights.wearable import KEPT_SAMPLES, PowerFails, Surroundings, Wearable

_FRAME_SAMPLES, _FIRST_SAMPLE = 125, 2**32 - 1024
_LOOK_S, _START_UP_S, _EMPTY_MV = 0.5, 0.45, 2000
_ENTRY_BYTES, _BOUNCE_S = 16, 3
_FAULTS_OF_THE_WEARABLE = tuple(Kind)[: tuple(Kind).index(Kind.LOST_PACKETS)]


@dataclass
class Worn:
    frames: list[tuple[float, Array]] = field(default_factory=list)
    """When each was seen to be done, and its samples and marks as the serial link has them."""
    watches: list[int] = field(default_factory=list)
    """The first frame of each time that it began to watch."""
    presses_s: list[float] = field(default_factory=list)
    restarts: list[tuple[float, str]] = field(default_factory=list)
    power_cuts: list[tuple[float, float]] = field(default_factory=list)
    packets: list[Packet] = field(default_factory=list)
    logged: set[bytes] = field(default_factory=set)
    """Each entry that was ever whole in flash, with its sequence."""
    read_at_last: set[bytes] = field(default_factory=set)
    clips: list[Clip] = field(default_factory=list)
    log: DeviceLog = field(init=False)
    """What `edge log --eeg` gives in the morning."""
    flash_faults: list[str] = field(default_factory=list)
    """What the flash refused, and what the wearable itself reports at the end."""


class _Port:
    def __init__(self, wearable: Wearable) -> None:
        self._wearable, self._unread = wearable, b""

    def write(self, data: bytes) -> None:
        self._unread += self._wearable.exchange(data)

    def read(self, size: int) -> bytes:
        taken, self._unread = self._unread[:size], self._unread[size:]
        return taken

    def close(self) -> None:
        pass


def connect(wearable: Wearable) -> Device:
    return Device(Link(_Port(wearable), "the wearable"))


def read_entries(wearable: Wearable) -> list[bytes]:
    """As the firmware gives them to `edge log`."""
    link, entries = connect(wearable).link, list[bytes]()
    while reply := link.request(Command.READ_DIARY, entries[-1][:4] if entries else bytes(4))[1]:
        entries += (reply[at : at + _ENTRY_BYTES] for at in range(0, len(reply), _ENTRY_BYTES))
    return entries


class _Night:
    def __init__(self, wearable: Wearable, plan: Plan) -> None:
        self.wearable, self.plan, self.worn = wearable, plan, Worn()
        self.random = np.random.default_rng((plan.seed, 1))
        self.under_way: Counter[Kind] = Counter()
        self.off_from_s: float | None = None
        self.started_s, self.seen, self.pressed_until_s = 0.0, _FIRST_SAMPLE, 0.0
        self.down_at_s = -math.inf

    def look(self) -> None:
        """Takes the frames that have been run since the last look."""
        if self.wearable.now_s < self.started_s + _START_UP_S:
            return
        both = np.frombuffer(self.wearable.samples_run(), "<u4")
        done, words = int(both[0]), both[1:]
        if done and (done - self.seen) % 2**32 > KEPT_SAMPLES:  # it has begun to watch afresh
            self.seen = _FIRST_SAMPLE
        while _FRAME_SAMPLES <= (ahead := (done - self.seen) % 2**32) <= KEPT_SAMPLES:
            if self.seen == _FIRST_SAMPLE:
                self.worn.watches.append(len(self.worn.frames))
            places = (self.seen + np.arange(_FRAME_SAMPLES)) % KEPT_SAMPLES
            ended_s = self.wearable.now_s - (ahead - _FRAME_SAMPLES) / 250
            self.worn.frames.append((ended_s, words[places]))
            self.seen = (self.seen + _FRAME_SAMPLES) % 2**32

    def note_start(self, reason: str) -> None:
        self.started_s, self.seen = self.wearable.now_s, _FIRST_SAMPLE
        self.worn.restarts.append((self.started_s, reason))

    def cut_power(self) -> None:
        self.worn.logged |= self.wearable.logged()
        if self.off_from_s is None:
            self.off_from_s = self.wearable.now_s

    def arm_torn_write(self) -> None:
        self.wearable.writes_left = int(self.random.integers(12))

    def begin(self, kind: Kind, time_s: float) -> None:
        if kind == Kind.RESET and self.off_from_s is None and time_s > self.started_s + 0.5:
            self.wearable.reset(reason := str(self.random.choice(["pin", "watchdog", "power"])))
            self.note_start("a brown-out" if reason == "power" else f"a reset by the {reason}")
        elif kind == Kind.POWER_CUT:
            self.cut_power()
        elif kind == Kind.TORN_WRITE:
            self.arm_torn_write()
            self.pressed_until_s = time_s + 0.2

    def surroundings(self, time_s: float) -> Surroundings:
        """A sinking battery is empty for the last third of its time, and is then changed."""
        usual_mv = Surroundings().battery_mv
        sunk = [
            min(1.5 * (time_s - fault.start_s) / fault.length_s, 1)
            for fault in self.plan.of_kind(Kind.SINKING_BATTERY)
            if fault.holds_at(time_s)
        ]
        return Surroundings(
            lead_is_off=self.under_way[Kind.LEAD_OFF] > 0,
            bus_is_stuck=self.under_way[Kind.LOST_SAMPLES] > 0,
            front_end_is_dead=self.under_way[Kind.DEAD_FRONT_END] > 0,
            button_is_down=self.under_way[Kind.PRESS] > 0 or time_s < self.pressed_until_s,
            battery_mv=round(usual_mv - (usual_mv - _EMPTY_MV) * max(sunk, default=0)),
        )

    def pass_time(self, time_s: float) -> None:
        if self.off_from_s is None:
            try:
                self.wearable.run_until(time_s)
                self.look()
            except PowerFails:
                self.cut_power()
                if self.random.random() < 0.5:
                    self.arm_torn_write()

    def settle(self, time_s: float) -> None:
        self.wearable.surround(surroundings := self.surroundings(time_s))
        if surroundings.button_is_down and self.off_from_s is None:
            if time_s > self.down_at_s + _BOUNCE_S:
                self.worn.presses_s.append(time_s)
            self.down_at_s = time_s
        if not self.under_way[Kind.TORN_WRITE]:
            self.wearable.writes_left = -1
        if self.off_from_s is not None and not self.under_way[Kind.POWER_CUT]:
            self.wearable.stay_off_until(max(time_s, self.off_from_s + 0.2))
            self.worn.power_cuts.append((self.off_from_s, self.wearable.now_s))
            self.off_from_s = None
            self.note_start("a power-up")

    def live(self, folder: Path | None) -> Worn:
        changes: list[tuple[float, int, Kind | None]] = [
            (time_s, 0, None) for time_s in np.arange(0, self.plan.seconds, _LOOK_S).tolist()
        ]
        for fault in self.plan.of_kind(*_FAULTS_OF_THE_WEARABLE):
            for start_s, end_s in fault.spans():
                changes += [(start_s, 1, fault.kind), (end_s, -1, fault.kind)]
        for time_s, step, kind in sorted(changes, key=lambda change: change[0]):
            if time_s >= self.plan.seconds:
                break
            self.pass_time(time_s)
            if kind:
                self.under_way[kind] += step
                if step > 0:
                    self.begin(kind, time_s)
            self.settle(time_s)
        self.worn.packets = list(self.wearable.packets)
        self.worn.logged |= self.wearable.logged()
        self.under_way.clear()
        self.settle(self.plan.seconds)
        for time_s in np.arange(self.plan.seconds, self.plan.seconds + 2.1, _LOOK_S).tolist():
            self.pass_time(time_s)
        self.worn.read_at_last = set(read_entries(self.wearable))
        device = connect(self.wearable)
        device.start_replay(None)  # which ends a clip that is being written
        unread = (unread_clips(device) or ({}, False))[0]
        self.worn.clips = [c for n, pages in unread.items() if (c := read_clip(device, n, pages))]
        with redirect_stderr(io.StringIO()):
            self.worn.log = read_log(device, folder)
        self.worn.flash_faults = self.wearable.misuses_of_flash() + (device.faults() or [])
        return self.worn


def wear(wearable: Wearable, plan: Plan, folder: Path | None = None) -> Worn:
    """In the morning, its clips are fetched into that folder."""
    return _Night(wearable, plan).live(folder)
