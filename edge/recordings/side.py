"""The signals that are a model's side inputs, and the value that each frame takes from them."""

import math
import re
from dataclasses import replace

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.common.words import first_few
from edge.model.frames import FRAME_S
from edge.model.side import LABEL_LETTERS, SIDE_HOLDS_FRAMES, SIDE_NONE
from edge.recordings.channels import is_named_as_eeg
from edge.recordings.recording import BLOCK_SAMPLES, ReadOptions, Signal, Source

_TIMES = re.compile(r"(.+) x(\d+(?:\.\d+)?)")
"""A name may end in a factor, as `AccX x1000` does."""
_SCALE = "Put a factor such as x{} after its name or number."


def _as_name(label: str) -> str:
    """Without its unit, and whatever else a side input's name cannot hold."""
    words = re.sub(r"\(.*?\)|\[.*?\]|[^\w.-]", " ", label, flags=re.A).split()
    return " ".join(words).strip("_.-")[:24]


def possible_sides(source: Source, channel: str = "") -> list[str]:
    names = (_as_name(n) for n in source.names if n != channel and not is_named_as_eeg(n))
    return list(dict.fromkeys(filter(None, names)))


def find_side(name: str, source: Source) -> tuple[int, float] | None:
    """Its place, and its factor. Letter case makes no difference, and a number counts all the
    signals. An EDF label holds only the start of a long name."""
    places = {str(index + 1): index for index in range(len(source.names))}
    for spelling in (_as_name, str.strip):
        places |= {spelling(n).casefold(): at for at, n in reversed(list(enumerate(source.names)))}
    cut_short = [(name[:LABEL_LETTERS].strip(), 1.0)]
    scaled = [(stem, float(factor)) for stem, factor in _TIMES.findall(name)]
    is_edf = source.path.suffix.lower() in (".edf", ".bdf")
    tries = [(name, 1.0), *(cut_short + scaled if is_edf else scaled + cut_short)]
    return next(((places[n.casefold()], f) for n, f in tries if n.casefold() in places), None)


def by_frame(times_s: Floats, values: Floats, duration_s: float) -> Signal:
    """Of samples that come when they will, the last in each frame."""
    kept = np.isfinite(values) & (times_s > -1e-4) & (times_s < duration_s)
    held = np.full(int(duration_s / FRAME_S) + 2, np.nan)
    held[((times_s[kept] + 1e-4) / FRAME_S).astype(int)] = values[kept]
    return Signal.of(held, 1 / FRAME_S)


def _check(where: str, signal: Signal) -> None:
    values = np.zeros(0)
    for block in signal.blocks():  # up to the first that varies
        values = np.r_[values[:1], block[np.isfinite(block)]]
        if len(values) and np.ptp(values):
            break
    if not len(values):
        warn(f"{where} has no value while the EEG lasts. Check the sensor, and its time stamps.")
        return
    if len(values) < (len(block) - 2) / signal.rate_hz / (SIDE_HOLDS_FRAMES * FRAME_S):
        warn(f"{where} comes less often than every 5 s, so it is often missing.")
    rounded = np.rint(values) + 0  # so that -0 is 0
    if not np.ptp(rounded):
        advice = _SCALE.format(1000) if np.ptp(values) else "It never moves, so check the sensor."
        warn(f"{where} is rounded to a constant, {rounded[0]:g}, and tells nothing. {advice}")
    elif np.any(np.abs(values - rounded) > 0.1) and np.ptp(values) < 4:
        warn(f"{where} is rounded to whole numbers, which leaves little. {_SCALE.format(1000)}")
    elif np.any(np.abs(values) > 32768):
        warn(f"{where} goes beyond 16 bits, and is held at 32,767. {_SCALE.format(0.1)}")


def side_signal(source: Source, name: str, channel: int, options: ReadOptions) -> Signal | None:
    """In the file's own unit, and in the time of that channel."""
    if not (found := find_side(name, source)):
        if options.without_side:
            return None
        raise EdgeError(
            f"{source.path} has no signal named {name}, which the model takes as a side input."
            f" It has: {first_few(possible_sides(source) or list(source.names), 40)}. To go on as"
            " if that sensor were dead, give --without-side."
        )
    with reporting(notify=lambda _: None):  # of its unit, which need be no voltage
        stored = source.beside(found[0], channel) or source.signal(found[0])
    signal = replace(stored, read=lambda a, b: stored.read(a, b) / stored.own_unit * found[1])
    _check(f"{source.path}: {name}", signal)
    return signal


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
            table[frames[is_last] - first, column] = np.rint(values[is_last]).clip(-32767, 32767)
    return table
