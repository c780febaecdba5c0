"""The signals that are a model's side inputs, and the value that each frame takes from them."""

import math

import numpy as np

from edge.common.arrays import Array
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.model.frames import FRAME_S
from edge.model.side import LABEL_LETTERS, SIDE_HOLDS_FRAMES, SIDE_NONE
from edge.recordings.recording import BLOCK_SAMPLES, ReadOptions, Signal, Source


def place_of(name: str, labels: tuple[str, ...]) -> int | None:
    """In any letter case. An EDF label holds only the start of a long name."""
    known = [label.strip().casefold() for label in labels]
    spellings = (name.casefold(), name[:LABEL_LETTERS].strip().casefold())
    return next((known.index(each) for each in spellings if each in known), None)


def _check(source: Source, name: str, signal: Signal) -> None:
    if signal.rate_hz * SIDE_HOLDS_FRAMES * FRAME_S < 1:
        warn(f"{source.path}: {name} comes less often than every 5 s, so it is often missing.")
    values = signal.read(0, min(signal.length, BLOCK_SAMPLES)) if signal.length else np.zeros(0)
    values = values[np.isfinite(values)]
    if np.any(np.abs(values) > 32768):
        warn(f"{source.path}: {name} goes beyond 16 bits, and is held at 32,767. Scale it down.")
    elif np.any(np.abs(values - np.rint(values)) > 0.1) and np.ptp(values) < 4:
        warn(
            f"{source.path}: {name} is rounded to whole numbers, which leaves little. Scale it up."
        )


def side_signals(source: Source, options: ReadOptions) -> tuple[Signal | None, ...]:
    found: list[Signal | None] = []
    for name in options.sides:
        if (index := place_of(name, source.labels)) is not None:
            with reporting(notify=lambda _: None):  # of its unit, which need be no voltage
                found.append(signal := source.signal(index))
            _check(source, name, signal)
        elif options.without_side:
            found.append(None)
        else:
            raise EdgeError(
                f"{source.path} has no signal named {name}, which the model takes as a side input."
                f" It has: {', '.join(source.labels[:40])}. To go on as if that sensor were dead,"
                " give --without-side."
            )
    return tuple(found)


def side_values(signal: Signal, first: int = 0, end: int | None = None) -> Array:
    """A row for each of those frames: of each side input the last sample within the frame, rounded,
    or SIDE_NONE if it has none there."""
    end = math.ceil(signal.length / signal.rate_hz / FRAME_S) if end is None else end
    table = np.full((end - first, len(signal.sides)), SIDE_NONE, np.int16)
    for column, side in ((i, side) for i, side in enumerate(signal.sides) if side):
        a_frame = side.rate_hz * FRAME_S
        stop = min(math.ceil(end * a_frame), side.length)
        for start in range(math.floor(first * a_frame), stop, BLOCK_SAMPLES):
            values = side.read(start, min(start + BLOCK_SAMPLES, stop))
            frames = np.floor((start + np.arange(len(values))) / a_frame + 1e-9).astype(int)
            kept = np.isfinite(values) & (first <= frames) & (frames < end)
            frames, values = frames[kept], values[kept]
            is_last = np.diff(frames, append=end) > 0
            table[frames[is_last] - first, column] = np.clip(
                np.rint(values[is_last]), -32767, 32767
            )
    return table
