"""Input that lies on each side of a limit of the input stage, where a slip by one would show."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edge.common.arrays import Array
from edge.device.conformance.signals import Signals, count_for
from edge.device.conformance.trial import Trial, as_counts
from edge.device.conformance.variants import open_usual
from edge.model.frames import MISSING, cause_numbers
from edge.reference.input.input import Input

_Family = Callable[[float], Array]
"""From 0 to 1, its frames go from having no signal to having it, or the other way."""


def _families(s: Signals) -> Iterator[_Family]:
    eeg, after, hum = s.calm(1), s.calm(4), s.tone(4, 50, 1)
    frame, slow, noise = np.arange(len(eeg)), s.tone(4, 5, 4), s.noise(4, 40)
    last = np.arange(len(hum)) >= len(hum) - len(eeg)

    def under_hum(size: float, added: Array, earlier: float, x: float) -> Array:
        """A frame is judged more strictly after one of hum alone."""
        return np.concatenate([size * hum + added * np.where(last, x, earlier), after])

    def scattered(count: int, x: float) -> Array:
        return np.where(frame * 0.618 % 1 < x, count, eeg)

    for earlier in (0, 1):
        for size in (0, 200, 1200, 3000):
            yield partial(under_hum, size, slow, earlier)
    for fast in (noise, s.tone(4, 27, 60)):
        yield partial(under_hum, 3000, fast, 0)
    yield lambda x: np.concatenate([s.held(3, MISSING), under_hum(200, slow, x, x)[: s.frame]])
    yield lambda x: 200 * x * hum * s.fading(4, 9, 1) + slow / 20
    for count in (MISSING, s.rail, 2 * s.reach):
        yield partial(scattered, count)
    yield lambda x: np.where(frame < x * len(frame), MISSING, eeg)
    block, jitter = np.resize(eeg[: s.frame - 9], s.model.samples_in(12)), s.noise(12, 1)
    yield lambda x: block + x * jitter
    yield lambda x: block * x


def limits(t: Trial) -> None:
    """The host's C finds where in each family the cause of no signal changes."""

    def causes(samples: Array) -> list[int]:
        return list(cause_numbers(t.model.run(as_counts(samples)).records))[-5:]

    for family in _families(open_usual(t)):
        low, high, at_high = 0.0, 1.0, causes(family(1))
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (low, middle) if causes(family(middle)) == at_high else (middle, high)
        for x in (low, high):
            t.open(None if t.model is t.built_in else t.model)
            t.play(family(x))


def at_the_range(s: Signals) -> Array:
    """For a new instance: EEG with single samples at and just past the ends of what 16 bits hold,
    and of what the quick path takes."""
    follower, counts = Input(s.model), []
    for narrow in (16383, -16384, 16384, -16385, 32767, -32767, 32768, -32768, -32769):
        counts += (calm := as_counts(s.calm(0.9)).tolist())
        follower.take(calm)
        counts.append(count_for(follower, narrow))
    return np.array(counts)
