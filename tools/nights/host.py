"""What the host makes of the very samples that a wearable ran."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge.common.arrays import Array, Bools, Floats, runs
from edge.model.frames import ALARM, CAUSES, LEAD_OFF, MISSING, NO_SIGNAL, WARNING
from nights.wearable import wearables_model
from nights.wearing import Worn

_NO_SAMPLE, _LEARNING, _MUSCLE = -(2**23), 2, 4


@dataclass(frozen=True)
class Seen:
    time_s: Floats
    """Of each frame that the wearable ran. The next four are by its own marks."""
    no_signal: Bools
    learning: Bools
    has_evidence: Bools
    """The frame began or renewed a warning by what it saw."""
    warning: Bools
    watches: list[int]
    """The first frame of each time that it began to watch."""
    hosts_warnings_s: list[float]
    """When each began."""
    same_until_s: float
    """From the first break on, the host's baseline is no longer the wearable's to the bit."""

    @property
    def warnings(self) -> list[tuple[int, int]]:
        """The first frame and the end of each. None outlasts its watch."""
        return [
            (start + first, start + end)
            for start, stop in pairwise([*self.watches, len(self.warning)])
            for first, end in runs(self.warning[start:stop]).tolist()
        ]

    def watch_of(self, frame: int) -> int:
        return max(first for first in self.watches if first <= frame)


def _counts(words: Array) -> Array:
    counts, mark = words.astype(np.int32) << 8 >> 8, int(words[-1] >> 24)
    lead_is_off = mark & NO_SIGNAL and CAUSES[mark >> 1 & 7] == "lead off"
    return np.where(counts == _NO_SAMPLE, LEAD_OFF if lead_is_off else MISSING, counts)


def on_the_host(worn: Worn) -> Seen:
    """The host knows nothing of a reset, and goes straight on. It starts afresh wherever the
    wearable ran no frame for more than a moment, or lost its power."""
    model, warnings_s, breaks_s = wearables_model(), [], [time_s for time_s, _ in worn.restarts]
    stream, before_s, was_warning = model.stream(), 0.0, False
    for time_s, words in worn.frames:
        if time_s > before_s + 3 or any(before_s < on_s <= time_s for _, on_s in worn.power_cuts):
            stream, was_warning = model.stream(), False
            breaks_s.append(time_s)
        is_warning = bool(stream.push(_counts(words)).warning[0])
        if is_warning and not was_warning:
            warnings_s.append(time_s)
        before_s, was_warning = time_s, is_warning
    before_last, last = (
        np.array([words[-2:] >> 24 for _, words in worn.frames], int).reshape(-1, 2).T
    )
    no_signal = last & NO_SIGNAL != 0
    return Seen(
        time_s=np.array([time_s for time_s, _ in worn.frames]),
        no_signal=no_signal,
        learning=before_last & _LEARNING != 0,
        has_evidence=(last & ALARM != 0) & (~no_signal | (before_last & _MUSCLE != 0)),
        warning=last & WARNING != 0,
        watches=worn.watches,
        hosts_warnings_s=warnings_s,
        same_until_s=min(breaks_s, default=np.inf),
    )
