"""Recording from a board: its samples on disk, with what it made of them as annotations."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Counts
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.device.board.link import DeviceReset
from edge.device.board.remote import FRONT_END_FAULTS, NO_SAMPLE, Device
from edge.model.frames import FRAME_S, NO_SIGNAL, WARNING
from edge.recordings.counts import Converter, count_blocks
from edge.recordings.formats.bdf_writer import BdfWriter
from edge.recordings.recording import Signal

_ENDS_FRAME = 0x80
_NOTES = {WARNING: ("alarm", "alarm ends"), NO_SIGNAL: ("no signal", "signal returns")}


@dataclass(frozen=True)
class Chunk:
    counts: Counts
    flags: int | None = None
    """Set if the last sample ended a frame."""
    lost: int = 0
    """Samples lost since the chunk before, on the board or on the link."""


def _missing(count: int) -> Chunk:
    return Chunk(np.full(count, NO_SAMPLE, np.int32), NO_SIGNAL, count)


def live_chunks(device: Device) -> Iterator[Chunk]:
    if not (status := device.start_live()).live:
        cause = FRONT_END_FAULTS.get(status.front_end, "its front end did not start")
        raise EdgeError(
            f"On {device.link.name}, {cause}. Without a front end, try --replay RECORDING."
        )

    def follow() -> Iterator[Chunk]:
        wanted, _, _, lost_before = device.read_live(0)
        heard_at = time.monotonic()
        while True:
            try:
                first, counts, marks, lost = device.read_live(wanted)
            except DeviceReset:
                warn(f"the device on {device.link.name} restarted; the time between is no signal.")
                device.hello()
                wanted, _, _, lost_before = device.read_live(0)
                yield _missing(round((time.monotonic() - heard_at) * status.rate_hz))
                continue
            if skipped := (first - wanted) % 2**32:
                yield _missing(
                    min(skipped, round((time.monotonic() - heard_at + 3) * status.rate_hz))
                )
            ends = np.flatnonzero(marks) + 1
            for part, marked in zip(np.split(counts, ends), np.split(marks, ends), strict=True):
                if len(part):
                    flags = int(marked[-1]) - _ENDS_FRAME if marked[-1] else None
                    yield Chunk(part, flags, (lost - lost_before) % 2**32)
                    lost_before = lost
            wanted, heard_at = first + len(counts), time.monotonic()
            if not len(counts):
                time.sleep(0.05)

    return follow()


def replayed_chunks(device: Device, signal: Signal) -> Iterator[Chunk]:
    """A recording, sent to the board at the pace of life."""
    device.start_replay(None)
    length, due, pending = device.status.rate_hz // 2, time.monotonic(), np.zeros(0, np.int32)
    for block in count_blocks(
        signal, Converter(device.status.rate_hz, device.status.picovolts_per_count / 1e6, 24)
    ):
        pending = np.concatenate([pending, block])
        while len(pending) >= length:
            counts, pending = pending[:length], pending[length:]
            due += FRAME_S
            time.sleep(max(due - time.monotonic(), 0))
            yield Chunk(counts, int(device.replay(counts)[0]["flags"][0]))


@dataclass
class Recorder:
    writer: BdfWriter
    uv_per_count: float
    flags: int = 0
    alarms: int = 0
    lost_samples: int = 0
    deviation_uv: float = 0.0

    def add(self, chunk: Chunk) -> None:
        if chunk.lost:
            self.writer.annotate(f"{chunk.lost} samples lost")
            self.lost_samples += chunk.lost
        self.writer.write(chunk.counts)
        if len(good := chunk.counts[chunk.counts > NO_SAMPLE]) > 16:
            self.deviation_uv = float(good.std()) * self.uv_per_count
        if chunk.flags is not None:
            for flag, (begins, ends) in _NOTES.items():
                if (chunk.flags ^ self.flags) & flag:
                    self.writer.annotate(begins if chunk.flags & flag else ends)
            self.alarms += bool(chunk.flags & ~self.flags & WARNING)
            self.flags = chunk.flags
