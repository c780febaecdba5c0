"""Noticing a channel that cannot be EEG, whatever the format that it came from."""

from contextlib import suppress

import numpy as np

from edge.common.arrays import Floats
from edge.common.console import reporting, warn
from edge.common.errors import EdgeError
from edge.common.words import first_few
from edge.recordings.clock import is_counter
from edge.recordings.recording import Signal, Source

COUNTER, CLOCK, CONSTANT, FLAG = "a counter", "a clock", "a constant", "a flag"
_LOOKED_AT, _FEWEST, _MOST_TRIED = 2000, 50, 64


def what_else(values: Floats) -> str | None:
    """What these samples are, if they are plainly no EEG."""
    if len(values := values[np.isfinite(values)]) < _FEWEST:
        return None
    steps = np.diff(values)
    if not steps.any():
        return CONSTANT
    if is_counter(values) and np.mean(steps < 0) < 0.05:
        return COUNTER
    if len(np.unique(values)) <= 4 and np.mean(steps != 0) < 0.02:
        return FLAG
    return CLOCK if np.all(steps >= 0) and np.count_nonzero(steps) > 3 else None


def _kind_of(signal: Signal) -> str | None:
    """By its start, and if that is no EEG by its middle and end too: a lead may have been off."""
    last = max(signal.length - _LOOKED_AT, 0)
    kinds = []
    for start in (0, last // 2, last):
        kinds.append(what_else(signal.read(start, min(start + _LOOKED_AT, signal.length))))
        if kinds[-1] is None:
            return None
    if set(kinds) == {CONSTANT} and signal.length < 1 << 20:
        return what_else(signal.read(0, signal.length))
    return next((kind for kind in kinds if kind != CONSTANT), CONSTANT)


def check_is_eeg(source: Source, index: int, signal: Signal) -> None:
    if (kind := _kind_of(signal)) is None:
        return
    likely = []
    for other, label in enumerate(source.labels[:_MOST_TRIED]):
        with suppress(EdgeError), reporting(notify=lambda _: None):
            if other != index and _kind_of(source.signal(other)) is None:
                likely.append(label)
    choice = f"Choose with --channel: {first_few(likely, 12)} may be."
    advice = choice if likely else "Check the file."
    warn(f"{source.path}: channel {source.names[index]} is {kind}, and no EEG. {advice}")
