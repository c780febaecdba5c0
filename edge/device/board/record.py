"""Recording from a board: its samples on disk, with what it made of them as annotations."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.device.board.link import DeviceReset
from edge.device.board.remote import NO_SAMPLE, Device
from edge.model.frames import (
    CAUSES,
    FRAME_S,
    GATE_OPEN,
    MISSING,
    NO_SIGNAL,
    SUSPECT,
    WARNING,
    cause_numbers,
)
from edge.model.side import SIDE_HOLDS_FRAMES, SIDE_NONE
from edge.recordings.counts import Converter, count_blocks
from edge.recordings.formats.bdf_writer import BdfWriter
from edge.recordings.recording import Signal
from edge.recordings.side import side_values

_ENDS_FRAME, _CAUSE_BITS = 0x80, 0x0E
_SUSPECT_MARK, _LEARNING_MARK = 1, 2
_NOTES = {
    SUSPECT: ("suspect", "suspect ends"),
    WARNING: ("alarm", "alarm ends"),
    NO_SIGNAL: ("no signal", "signal returns"),
}


@dataclass(frozen=True)
class Chunk:
    counts: Counts
    flags: int | None = None
    """Set if the last sample ended a frame."""
    lost: int = 0
    """Samples lost since the chunk before, on the board or on the link."""
    cause: int = 0
    """A place in CAUSES."""
    learning: bool = False
    is_overdue: bool = False
    """It is empty, and only says that samples should have come. They may yet."""
    sides: tuple[int, ...] = ()
    """As they were given for the frame that it ends."""


def chunk_ending_in(record: Array, counts: Counts, lost: int, learning: bool) -> Chunk:
    """`record` is an array of the one frame that the counts ended."""
    return Chunk(counts, int(record["flags"][0]), lost, int(cause_numbers(record)[0]), learning)


def flags_and_cause(mark: int) -> tuple[int, int]:
    """A frame with no signal has no use for three of its flags, and has its cause there."""
    flags = int(mark) & ~_ENDS_FRAME
    if not flags & NO_SIGNAL:
        return flags, 0
    return flags & ~_CAUSE_BITS, (flags & _CAUSE_BITS) >> 1 or CAUSES.index("unknown")


def _missing(count: int) -> Chunk:
    return Chunk(np.full(count, MISSING, np.int32), NO_SIGNAL, count, CAUSES.index("lost samples"))


def _marked(counts: Counts, marks: list[int], side_count: int, lost: int) -> Chunk:
    """`marks` go back from the last sample. Its own has no room for a suspect, so the one before
    has that, and the side inputs come before."""
    last_mark, mark_before, *earlier = marks
    samples = np.where(counts == NO_SAMPLE, MISSING, counts)
    if not last_mark & _ENDS_FRAME:
        return Chunk(samples, None, lost)
    flags, cause = flags_and_cause(last_mark)
    if mark_before & _SUSPECT_MARK:
        flags |= SUSPECT
    words = np.reshape(earlier[: 3 * side_count], (-1, 3)) @ [1, 1 << 7, 1 << 14]
    sides = tuple(words.astype(np.int64).astype(np.int16).tolist())
    return Chunk(samples, flags, lost, cause, bool(mark_before & _LEARNING_MARK), sides=sides)


def live_chunks(
    device: Device, sensitivity: int | None = None, seconds: float = math.inf
) -> Iterator[Chunk]:
    if not (status := device.start_live()).live:
        cause = device.front_end_fault()
        raise EdgeError(
            f"On {device.link.name}, {cause}. Without a front end, try --replay RECORDING."
        )
    if (health := device.health()).battery in ("low", "empty"):
        warn(f"the battery of {status.board} is {health.battery}, at {health.battery_mv:,} mV.")
    if sensitivity is not None:
        device.set_sensitivity(sensitivity)

    side_count = len(device.side_names())
    read = partial(device.read_live, whole_frames=side_count > 0)

    def follow() -> Iterator[Chunk]:
        wanted, _, _, lost_before = read(0)
        heard_at, recent = time.monotonic(), [0] * (2 + 3 * side_count)
        until = heard_at + seconds
        while time.monotonic() < until:
            try:
                first, counts, marks, lost = read(wanted)
            except DeviceReset as reset:
                warn(f"the {reset.cause}; the time between is no signal.")
                device.hello()
                wanted, _, _, lost_before = read(0)
                yield _missing(round((time.monotonic() - heard_at) * status.rate_hz))
                continue
            if skipped := (first - wanted) % 2**32:
                yield _missing(
                    min(skipped, round((time.monotonic() - heard_at + 3) * status.rate_hz))
                )
            ends = np.flatnonzero(marks & _ENDS_FRAME) + 1
            for part, marked in zip(np.split(counts, ends), np.split(marks, ends), strict=True):
                if len(part):
                    recent = (marked[::-1].tolist() + recent)[: len(recent)]
                    yield _marked(part, recent, side_count, (lost - lost_before) % 2**32)
                    lost_before = lost
            wanted, heard_at = first + len(counts), time.monotonic()
            if not len(counts):
                time.sleep(0.05)

    return follow()


def sides_not_given(device: Device) -> list[str]:
    """Those of its model that the firmware gives no value, in the time for which one would hold."""
    missing = list(names := device.side_names())
    if names and device.status.live:
        for chunk in live_chunks(device, seconds=(SIDE_HOLDS_FRAMES + 2) * FRAME_S):
            given = [names[at] for at, value in enumerate(chunk.sides) if value != SIDE_NONE]
            if not (missing := [name for name in missing if name not in given]):
                break
    return missing


def replayed_chunks(
    device: Device, signal: Signal, sensitivity: int | None = None
) -> Iterator[Chunk]:
    """A recording, sent to the board at the pace of life."""
    device.start_replay(None)
    if sensitivity is not None:
        device.set_sensitivity(sensitivity)
    rate_hz, due = device.status.rate_hz, time.monotonic()
    pending, length = np.zeros(0, np.int32), rate_hz // 2
    converter = Converter(rate_hz, device.status.picovolts_per_count / 1e6, 24)
    sides: Iterator[list[int]] = iter(side_values(signal).tolist())
    for block in count_blocks(signal, converter):
        pending = np.concatenate([pending, block])
        while len(pending) >= length:
            counts, pending = pending[:length], pending[length:]
            length = rate_hz - length  # at an odd rate, the second frame has a sample more
            due += FRAME_S
            time.sleep(max(due - time.monotonic(), 0))
            if given := next(sides, []):
                device.set_sides(given)
            records, _ = device.replay(counts)
            # Only a wide-band model has a curve, and its first bin is never 1.
            chunk = chunk_ending_in(records, counts, 0, learning=records["curve"][0, 0] == 1)
            yield replace(chunk, sides=tuple(given))


@dataclass
class Recorder:
    """Printing one gives its present state in a line."""

    writer: BdfWriter
    uv_per_count: float
    flags: int = 0
    cause: int = 0
    frames: int = 0
    alarms: int = 0
    suspects: int = 0
    learning: bool = False
    is_overdue: bool = False
    lost_samples: int = 0
    deviation_uv: float = 0.0
    no_signal_s: dict[str, float] = field(default_factory=dict)
    _unnoted: int = 0
    _lost_at_s: float = 0.0

    def add(self, chunk: Chunk) -> None:
        self.is_overdue = chunk.is_overdue
        if chunk.lost and not self._unnoted:
            self._lost_at_s = self.writer.time_s
        self._unnoted += chunk.lost
        self.lost_samples += chunk.lost
        self.writer.write(chunk.counts)
        if len(good := chunk.counts[chunk.counts > NO_SAMPLE]) > 4:
            self.deviation_uv = float(good.std()) * self.uv_per_count
        if chunk.flags is not None:
            self.learning = chunk.learning
            if chunk.sides:
                self.writer.write_sides(chunk.sides)
            self._end_frame(chunk.flags, chunk.cause)

    def _end_frame(self, flags: int, cause: int) -> None:
        if self._unnoted:
            self.writer.annotate(f"{self._unnoted} samples lost", self._lost_at_s)
        for flag, (begins, ends) in _NOTES.items():
            if (flags ^ self.flags) & flag:
                self.writer.annotate(begins if flags & flag else ends)
        if cause:
            self.no_signal_s[CAUSES[cause]] = self.no_signal_s.get(CAUSES[cause], 0) + FRAME_S
            if cause != self.cause and CAUSES[cause] != "unknown":
                self.writer.annotate(f"cause: {CAUSES[cause]}")
        self.alarms += bool(flags & ~self.flags & WARNING)
        self.suspects += bool(flags & ~self.flags & SUSPECT)
        self.flags, self.cause, self._unnoted = flags, cause, 0
        self.frames = round(self.writer.time_s / FRAME_S)

    def state(self) -> tuple[int, int, bool, bool]:
        """What a watcher would notice a change of."""
        shown = self.flags & (NO_SIGNAL | GATE_OPEN | WARNING | SUSPECT)
        return shown, self.cause, self.learning, self.is_overdue

    def __str__(self) -> str:
        signal = f"signal {self.deviation_uv:.0f} uV"
        if self.flags & NO_SIGNAL:
            known = CAUSES[self.cause] not in ("", "unknown")
            signal = f"NO SIGNAL: {CAUSES[self.cause]}" if known else "NO SIGNAL"
        if self.is_overdue:
            signal = "NO SIGNAL: nothing comes"
        gate = "gate open" if self.flags & GATE_OPEN else "gate shut"
        alarm = "learning" if self.learning else "no alarm"
        if self.flags & (WARNING | SUSPECT):
            alarm = "ALARM" if self.flags & WARNING else "suspect"
        return (
            f"{self.writer.time_s:7.1f} s  {signal:<26}  {gate}  {alarm:<8} "
            f" {self.lost_samples} samples lost"
        )
