"""XDF, as LabRecorder saves it. pyxdf holds the whole file in memory."""

import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra
from edge.recordings.channels import find_terms
from edge.recordings.formats.library_errors import reading
from edge.recordings.recording import Annotation, Signal, Source, check_size, unit_in_microvolts
from edge.recordings.side import by_frame
from edge.recordings.timing import Timing, find_timing

_STREAM_HEADER, _SAMPLES = 2, 3


def _number(file: BinaryIO) -> int:
    """A byte that gives its size, and then the number. 0 at the end, or in a damaged place."""
    size = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(size), "little") if size in (1, 4, 8) else 0


def _check_claims(path: Path) -> None:
    """pyxdf takes memory for as many channels and samples as a chunk claims."""
    file_size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(b"XDF:"))
        while 2 <= (size := _number(file)) <= file_size:
            end, tag = file.tell() + size, int.from_bytes(file.read(2), "little")
            file.read(4)  # the stream's id
            if tag == _STREAM_HEADER:
                for count in re.findall(rb"<channel_count>\D*(\d{1,30})", file.read(size)):
                    check_size(path, int(count), 0)
            elif tag == _SAMPLES and _number(file) > size:
                raise EdgeError(f"{path} claims more samples than it holds. Copy it again.")
            file.seek(end)


def _field(node: Any, *names: str) -> Any:
    """pyxdf gives each XML element as a list."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


class _Stream:
    def __init__(self, path: Path, stream: Any, given_hz: float | None) -> None:
        self.path, self.given_hz, info = path, given_hz, stream["info"]
        self.table, self.stamps = stream["time_series"], stream["time_stamps"]
        self.name, self.kind = str(_field(info, "name")), str(_field(info, "type")).upper()
        self.stated_hz = float(_field(info, "nominal_srate") or 0) or None
        self.channels = (_field(info, "desc", "channels") or {}).get("channel", [])
        if len(self.channels) != self.table.shape[1]:
            self.channels = [{}] * self.table.shape[1]
        self.labels = [str(_field(c, "label") or n) for n, c in enumerate(self.channels, 1)]

    @cached_property
    def timing(self) -> Timing:
        clock = Signal.of(self.stamps, 1).read
        return find_timing(self.path, len(self.stamps), self.stated_hz, self.given_hz, clock, None)

    def signal(self, column: int) -> Signal:
        rows = Signal.of(self.table[:, column], self.timing.rate_hz)
        unit = unit_in_microvolts(str(_field(self.channels[column], "unit")))
        return self.timing.gaps.in_signal(replace(rows, uv_per_value=unit))


def open_xdf(path: Path, rate_hz: float | None, channel: str | None) -> Source:
    """Its times are those of the stream with `channel`."""
    pyxdf = import_extra("pyxdf", "formats", f"{path} is an XDF file, and reading it")
    with reading(path):
        _check_claims(path)
        streams = pyxdf.load_xdf(str(path), dejitter_timestamps=False, verbose=False)[0]
    markers = [s for s in streams if isinstance(s["time_series"], list)]
    filled = (s for s in streams if len(s["time_stamps"]) > 1)
    numeric = [_Stream(path, s, rate_hz) for s in filled if not isinstance(s["time_series"], list)]
    if not numeric:
        raise EdgeError(f"{path} has no stream of samples. Check that it is the right file.")
    typed = [stream for stream in numeric if stream.kind in ("EEG", "EXG")]
    eeg = typed or [stream for stream in numeric if stream.stated_hz] or numeric
    numeric.sort(key=lambda stream: stream not in eeg)
    places = [(stream, column) for stream in numeric for column in range(len(stream.labels))]
    every = [stream.labels[column] for stream, column in places]
    labels = tuple(every[: sum(len(stream.labels) for stream in eeg)])
    others = tuple(
        f"{stream.name} {label}" if label.isdigit() or every.count(label) > 1 else label
        for (stream, _), label in list(zip(places, every, strict=True))[len(labels) :]
    )
    terms = find_terms(labels, channel) if channel else None
    owners = [places[index][0] for _, found in terms or () for index in found]
    if len(names := {id(stream): stream.name for stream in owners}) > 1:
        raise EdgeError(
            f"{path}: {channel} is in the streams {' and '.join(names.values())}, which have"
            f" clocks of their own. Choose by number from 1, among: {', '.join(labels[:40])}."
        )
    main = owners[0] if owners else eeg[0]

    def annotations() -> list[Annotation]:
        stamps = np.concatenate([[], *(stream["time_stamps"] for stream in markers)])
        texts = [" ".join(map(str, row)) for stream in markers for row in stream["time_series"]]
        if texts and not owners and np.ptp([stream.stamps[0] for stream in eeg]) > 1:
            warn(f"{path}: its streams begin apart, and its markers are timed by {main.name}.")
        onsets_s = main.timing.seconds_at(stamps, main.stamps).tolist() if texts else []
        return [Annotation(onset_s, 0, text) for onset_s, text in zip(onsets_s, texts, strict=True)]

    def beside(index: int, channel: int) -> Signal | None:
        (stream, column), own = places[index], places[channel][0]
        if stream is own:
            return None
        times_s = own.timing.seconds_at(stream.stamps, own.stamps)
        return by_frame(times_s, stream.table[:, column], own.timing.duration_s)

    return Source(
        path,
        labels,
        lambda: main.timing.duration_s,
        lambda index: places[index][0].signal(places[index][1]),
        annotations,
        stretch=main.timing.stretch if rate_hz else 1.0,
        others=others,
        beside=beside,
    )
