"""What MNE leaves to us of BrainVision: the header's size, and the pauses between segments."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from edge.common.console import warn
from edge.common.text import decode, read_head
from edge.recordings.clock import Gaps
from edge.recordings.recording import Annotation, Source

_MOST_BYTES = 64 << 20
_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d{1,15}),[^,]*,[^,\n]*(?:,(\d{20}))?", re.M)


def _settings(header: Path, name: str) -> list[str]:
    text = decode(read_head(header, _MOST_BYTES))
    return re.findall(rf"^\s*{name}\s*[=:]\s*(.*?)\s*$", text, re.IGNORECASE | re.MULTILINE)


def claimed_channels(header: Path) -> int:
    counts = [re.sub(r"\D", "", count)[:30] for count in _settings(header, "NumberOfChannels")]
    return max((int(count) for count in counts if count), default=0)


def marker_file(header: Path) -> Path | None:
    named = [header.parent / name for name in _settings(header, "MarkerFile") if name]
    return next((file for file in [*named, header.with_suffix(".vmrk")] if file.is_file()), None)


def _segments(markers: Path) -> Iterator[tuple[int, datetime | None]]:
    """Each one's first sample, and its time."""
    for match in _SEGMENT.finditer(decode(read_head(markers, _MOST_BYTES))):
        began = None
        with suppress(ValueError):
            began = datetime.strptime(match[2] or "", "%Y%m%d%H%M%S%f")
        yield max(int(match[1]) - 1, 0), began


def _pauses(markers: Path, rate_hz: float, length: int) -> dict[int, int]:
    """The samples that are missing before each segment."""
    found = {}
    for (before, began), (first, resumed) in pairwise(_segments(markers)):
        if not before < first < length:
            continue
        if began and resumed:
            missing = round((resumed - began).total_seconds() * rate_hz) - (first - before)
            if missing > -rate_hz:
                found[first] = max(missing, 0)
                continue
        warn(f"{markers} has a segment with no usable time, so the pause before it is closed up.")
    return {first: missing for first, missing in sorted(found.items()) if missing}


def with_pauses(source: Source, rate_hz: float, length: int) -> Source:
    markers = marker_file(source.path)
    if markers is None or not (pauses := _pauses(markers, rate_hz, length)):
        return source
    gaps = Gaps.of(source.path, pauses, length, rate_hz)
    lost_s = (gaps.length - length) / rate_hz
    warn(f"{source.path} was paused; its gaps, {lost_s:g} s in all, are no signal.")

    def annotations() -> Iterator[Annotation]:
        for note in source.annotations():
            first, count = round(note.onset_s * rate_hz), round(note.duration_s * rate_hz)
            onset = int(gaps.place_of(first))
            end = int(gaps.place_of(first + count - 1)) + 1 if count else onset
            yield Annotation(onset / rate_hz, (end - onset) / rate_hz, note.text)

    return replace(
        source,
        duration_s=lambda: gaps.length / rate_hz,
        signal=lambda index: gaps.in_signal(source.signal(index)),
        annotations=annotations,
    )
