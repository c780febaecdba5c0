"""The clips of events, as a board's flash has them. docs/formats/clips.md has the bytes."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Array, Counts, runs
from edge.device.board.link import Command
from edge.device.board.remote import Device
from edge.model.format import side_names_in
from edge.model.frames import MISSING
from edge.model.sampling import Sampling
from edge.recordings.board_run import BoardRun

_OWNER, _RECORDS_AT, _HEADER_BYTES, _DONE_WITH = b"CLIP", 12, 16, 2
_LONGEST_UNARY, _MEAN_SHIFT = 20, 4


@dataclass(frozen=True, eq=False)
class Clip:
    number: int
    run: int
    start_s: int
    """From the start of that run of the log."""
    counts: Counts
    sides: dict[str, Array]
    on_board: BoardRun
    stored_bytes: int
    """Of its blocks, with their headers."""

    @property
    def duration_s(self) -> float:
        return len(self.counts) / self.on_board.sampling.rate_hz


def unread_clips(device: Device) -> tuple[dict[int, list[int]], bool] | None:
    """The pages of each, by its number, and whether another is being written. None if the firmware
    has no recorder."""
    pages: dict[int, list[int]] = {}
    first = 0
    while True:
        status, reply = device.link.request(Command.LIST_CLIPS, struct.pack("<II", first, 0))
        if status or len(reply) % 12 != 4:
            return None
        listed = [each for each in struct.iter_unpack("<III", reply[4:]) if each[0] >= first]
        if not listed:
            return dict(sorted(pages.items())), any(reply[:4])
        for page, number, marks in listed:
            if not marks & _DONE_WITH:
                pages.setdefault(number, []).append(page)
        first = listed[-1][0] + 1


def mark_as_read(device: Device, number: int, pages: list[int]) -> None:
    device.link.request(Command.CLIP_WAS_READ, struct.pack("<II", pages[0], number))


def _blocks_in(device: Device, page: int, number: int) -> Iterator[tuple[int, bytes]]:
    """Each one's index and body, up to the first that is not whole."""
    data, at = b"", _RECORDS_AT

    def has(end: int) -> bool:
        nonlocal data
        while len(data) < end:
            status, more = device.link.request(
                Command.READ_CLIP, struct.pack("<II", page, len(data))
            )
            if status or not more:
                return False
            data += more
        return True

    while has(at + _HEADER_BYTES):
        sequence, length, owner = struct.unpack_from("<II4s", data, at)
        at += _HEADER_BYTES
        if (sequence, owner) != (number, _OWNER) or not 8 <= length <= 512 or not has(at + length):
            return
        crc, index = struct.unpack_from("<II", data, at)
        if crc != zlib.crc32(data[at + 4 : at + length]):
            return
        yield index, data[at + 8 : at + length]
        at += (length + 3) // 4 * 4


class _Decoder:
    """Undoes recorder.c's make_samples."""

    def __init__(self, rate_hz: int, side_count: int) -> None:
        self.rate_hz, self.side_count = rate_hz, side_count
        self.samples: list[int] = []
        self.sides: list[list[int]] = []
        self.steps: list[tuple[int, int]] = []
        self.frames = self._bits = 0
        self._mean = 64 << _MEAN_SHIFT

    def _take(self, count: int) -> int:
        value, self._bits = self._bits % (1 << count), self._bits >> count
        return value

    def _signed(self, count: int) -> int:
        return (self._take(count) ^ 1 << count - 1) - (1 << count - 1)

    def _sample(self) -> int:
        width, high = (self._mean >> _MEAN_SHIFT + 1).bit_length(), 0
        while self._take(1):
            high += 1
        folded = self._take(32) if high == _LONGEST_UNARY else high << width | self._take(width)
        self._mean += min(folded, _LONGEST_UNARY << width, 2**24) - (self._mean >> _MEAN_SHIFT)
        before = self.samples[-1] if self.samples else 0
        return (before + (folded >> 1 ^ -(folded & 1)) + 2**31) % 2**32 - 2**31

    def add(self, count: int, data: bytes) -> None:
        self._bits = int.from_bytes(data, "little")
        for _ in range(min(count, 8 * len(data))):
            if len(self.samples) == self.frames * self.rate_hz // 2:
                if self._take(1):
                    self.steps.append((self.frames, self._signed(8)))
                self.sides.append([self._signed(16) for _ in range(self.side_count)])
            self.samples.append(self._sample())
            self.frames += len(self.samples) == (self.frames + 1) * self.rate_hz // 2


def _not_in_a_bdf(counts: Counts, adc_bits: int) -> list[tuple[int, int, int]]:
    """Lead-off, and whatever lies at the rails or beyond."""
    is_odd = (np.abs(counts.astype(np.int64)) >= 2 ** (adc_bits - 1)) & (counts != MISSING)
    values = np.unique(counts[is_odd]).tolist()
    return sorted((a, b, value) for value in values for a, b in runs(counts == value).tolist())


def read_clip(device: Device, number: int, pages: list[int]) -> Clip | None:
    """As far as it is whole. None if that is not even one frame."""
    found = dict(block for page in pages for block in _blocks_in(device, page, number))
    whole = next(index for index in range(len(found) + 1) if index not in found)
    if not whole or len(found[0]) < 32:
        return None
    blocks, names = (found[index] for index in range(1, whole)), side_names_in(found[0][32:])
    model_id, rate_hz, picovolts, adc_bits, run, start_s, state_bytes, digest = struct.unpack_from(
        "<8I", found[0]
    )
    state, decoder, digests = b"", _Decoder(rate_hz, len(names)), {0: digest}
    for block in blocks:
        if len(state) < state_bytes:
            state += block
        elif len(block) >= 8:
            count, digest = struct.unpack_from("<II", block)
            decoder.add(count, block[8:])
            digests[decoder.frames] = digest
    if not decoder.frames:
        return None
    counts = np.array(decoder.samples[: decoder.frames * rate_hz // 2], np.int32)
    sampling, exact = Sampling(rate_hz, picovolts, adc_bits), _not_in_a_bdf(counts, adc_bits)
    sides = np.array(decoder.sides[: decoder.frames], np.int16).T
    return Clip(
        number,
        run,
        start_s,
        counts,
        dict(zip(names, sides, strict=True)),
        BoardRun(
            model_id, sampling, state, list(digests.items()), decoder.steps, exact, (run, start_s)
        ),
        stored_bytes=sum(_HEADER_BYTES + 8 + len(block) for block in found.values()),
    )
