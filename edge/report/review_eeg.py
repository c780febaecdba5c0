"""The EEG that a review page holds, in tiles that are decoded only when they are shown."""

import base64
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.common.arrays import Bools, Floats, runs
from edge.model.frames import FRAME_S
from edge.recordings.counts import resampled
from edge.recordings.recording import Signal
from edge.report.review_events import Reviewed, ReviewEvent

RATE_HZ, TILE_S, WHOLE_HOURS = 128, 30, 20
"""A second takes 350 bytes of the page, so those hours take 26 MB."""
_BEFORE_S, _AFTER_S = 60, 30
_LONGEST_S, _SHORTEST_LIMIT_S = 2100, 120
_NONE, _TILES_AT_ONCE, _MARGIN_S = -32768, 100, 5
_BAND = np.vstack(
    [butter(1, 0.5, "high", fs=RATE_HZ, output="sos"), butter(6, 40, fs=RATE_HZ, output="sos")]
)


def wanted_tiles(files: list[tuple[Reviewed, list[ReviewEvent]]]) -> list[Bools]:
    """For each file. All of them if they fit, and otherwise those around each event."""
    seconds = [len(file.flags) * FRAME_S for file, _ in files]
    count, room_s = sum(len(events) for _, events in files), 3600 * WHOLE_HOURS
    longest_s = min(max(room_s // max(count, 1) - TILE_S, _SHORTEST_LIMIT_S), _LONGEST_S)
    wanted = [np.full(math.ceil(each / TILE_S), sum(seconds) <= room_s) for each in seconds]
    for own, (_, events) in zip(wanted, files, strict=True):
        for event in events:
            start_s = max(event.onset_s - _BEFORE_S, 0)
            end_s = min(event.onset_s + event.duration_s + _AFTER_S, start_s + longest_s)
            own[int(start_s // TILE_S) : math.ceil(end_s / TILE_S)] = True
    return wanted


def _packed(values: Floats, step: float) -> str:
    counts = np.where(np.isnan(values), _NONE, np.clip(np.rint(values / step), -32767, 32767))
    return base64.b64encode(counts.astype("<i2").tobytes()).decode()


def _for_reading(signal: Signal, start_s: int, end_s: int) -> Floats:
    margin_s = min(start_s, _MARGIN_S)
    first, stop = (start_s - margin_s) * RATE_HZ, min((end_s + _MARGIN_S) * RATE_HZ, signal.length)
    values = signal.read(first, stop)
    if len(present := np.flatnonzero(np.isfinite(values))) >= 2:
        bridged = np.interp(np.arange(len(values)), present, values[present])
        filtered = sosfiltfilt(_BAND, bridged, padlen=min(RATE_HZ, len(values) - 1))
        values = np.where(np.isfinite(values), filtered, np.nan)
    return values[margin_s * RATE_HZ :]


def _tile(file: Reviewed, number: int, eeg: Floats) -> dict[str, Any]:
    frames, sizes = (
        slice(2 * TILE_S * number, 2 * TILE_S * (number + 1)),
        np.abs(eeg[np.isfinite(eeg)]),
    )
    step_uv = max(float(sizes.max(initial=0)) / 32767, 0.05)
    return {
        "step_uv": step_uv,
        "size_uv": round(float(np.quantile(sizes, 0.99))) if len(sizes) else 0,
        "eeg": _packed(eeg, step_uv),
        "evidence": _packed(file.evidence[frames], 1 / 256),
        "flags": base64.b64encode(file.flags[frames].tobytes()).decode(),
    }


def tiles_of(file: Reviewed, signal: Signal, wanted: Bools) -> Iterator[tuple[int, dict[str, Any]]]:
    signal, size = resampled(signal, RATE_HZ), TILE_S * RATE_HZ
    for first, end in runs(wanted).tolist():
        for start in range(first, end, _TILES_AT_ONCE):
            stop = min(start + _TILES_AT_ONCE, end)
            eeg = _for_reading(signal, start * TILE_S, stop * TILE_S)
            for number in range(start, stop):
                yield number, _tile(file, number, eeg[(number - start) * size :][:size])
