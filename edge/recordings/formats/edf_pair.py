"""A copy of an EDF file with one pair of electrodes, and with its start time and annotations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.common.arrays import Array
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.common.text import read_head
from edge.recordings.channels import find_terms
from edge.recordings.formats.edf_header import FIELD_WIDTHS, Channel, Header, read_header

_BLOCK_BYTES = 16 << 20
_LABEL, _PHYSICAL_MIN, _DIGITAL_MAX = 0, 3, 6


def _gain(channel: Channel) -> float:
    (low, high), (least, most) = channel.physical, channel.digital
    return (high - low) / (most - least) if most != least else math.nan


def _zero(channel: Channel) -> float:
    return channel.physical[0] - channel.digital[0] * _gain(channel)


def _in_eight_characters(value: float) -> bytes:
    whole_part = len(f"{value:.0f}")
    return f"{value:.{max(7 - whole_part, 0)}f}"[:8].encode()


def _digital_limit(largest: float, zero: float, step: float) -> int:
    """One that holds the samples, and whose physical range loses least in the header."""

    def rounding(most: int) -> float:
        ends = (zero - most * step, zero + most * step)
        return max(abs(float(_in_eight_characters(end)) - end) for end in ends)

    least = min(max(round(largest) + 1, 2047), 32767)
    return min(range(least, min(least + 1000, 32768)), key=rounding)


@dataclass(frozen=True)
class _Original:
    path: Path
    header: Header

    def blocks(self) -> Iterator[Array]:
        """A row of 16-bit words for each record."""
        header = self.header
        step = max(_BLOCK_BYTES // header.record_bytes, 1)
        with self.path.open("rb") as file:
            file.seek(header.data_offset)
            for at in range(0, header.records, step):
                count = min(step, header.records - at)
                words = np.frombuffer(file.read(count * header.record_bytes), "<i2")
                yield words.reshape(count, -1)

    def fields(self, channel: Channel) -> list[bytes]:
        head, count = read_head(self.path, self.header.data_offset), len(self.header.channels)
        index, fields, at = self.header.channels.index(channel), [], 256
        for width in FIELD_WIDTHS:
            fields.append(head[at + index * width :][:width])
            at += count * width
        return fields


def _words(block: Array, channel: Channel) -> Array:
    return block[:, channel.offset // 2 :][:, : channel.samples]


def _terms(original: _Original, pair: str) -> list[tuple[int, Channel]]:
    signals = [c for c in original.header.channels if not c.holds_annotations]
    found = find_terms([channel.label for channel in signals], pair) or []
    terms = [(sign, signals[copies[0]]) for sign, copies in found]
    alike = len({(channel.samples, channel.unit) for _, channel in terms}) == 1
    has_ranges = all(abs(_gain(channel)) > 0 for _, channel in terms)
    if original.header.sample_bytes != 2 or not (alike and has_ranges):
        labels = ", ".join(channel.label for channel in signals[:40])
        raise EdgeError(f"has no channel {pair}, and no pair to derive it from. It has: {labels}")
    return terms


def write_pair(source: Path, target: Path, pair: str, name: str) -> None:
    """A stored pair keeps its very bits. A derived one keeps the step of its two electrodes,
    unless their difference outgrows 16 bits. An error's message goes on from the file's name."""
    original = _Original(source, read_header(source))
    terms = _terms(original, pair)
    first_sign, first = terms[0]
    fields, step = original.fields(first), abs(_gain(first))

    def steps(block: Array) -> Array:
        total = sum(sign * _gain(channel) * _words(block, channel) for sign, channel in terms)
        rounded: Array = np.rint(np.asarray(total) / step)
        return rounded

    as_stored = len(terms) == 1 and first_sign > 0
    if not as_stored:
        largest = max((float(np.abs(steps(block)).max()) for block in original.blocks()), default=0)
        if (coarser := math.ceil(largest / 32767)) > 1:
            step *= coarser
            warn(f"{name}: {pair} outgrows 16 bits, so it is kept in steps of {step:.3g}.")
        zero = sum(sign * _zero(channel) for sign, channel in terms)
        most = _digital_limit(largest, zero, step)
        ranges = [_in_eight_characters(zero + side * most * step) for side in (-1, 1)]
        fields[_PHYSICAL_MIN : _DIGITAL_MAX + 1] = [*ranges, b"%d" % -most, b"%d" % most]
        fields[_LABEL] = pair.encode("ascii", "replace")[:16]

    notes = [channel for channel in original.header.channels if channel.holds_annotations]
    kept = [fields, *map(original.fields, notes)]
    head = bytearray(read_head(source, 256))
    head[184:192] = b"%-8d" % (256 * (len(kept) + 1))
    head[236:244] = b"%-8d" % original.header.records
    head[252:256] = b"%-4d" % len(kept)
    with target.open("wb") as file:
        file.write(head)
        for place, width in enumerate(FIELD_WIDTHS):
            file.writelines(each[place].ljust(width) for each in kept)
        for block in original.blocks():
            signal = _words(block, first) if as_stored else steps(block)
            columns = [signal, *(_words(block, channel) for channel in notes)]
            file.write(np.hstack(columns).astype("<i2").tobytes())
