"""Small changes to a frame of samples, for a search to try."""

import numpy as np

from edge.common.arrays import Array, Counts
from edge.device.conformance.signals import Signals
from edge.device.conformance.trial import as_counts
from edge.model.frames import MISSING


def _places(random: np.random.Generator, length: int) -> Array:
    """One sample, a stretch, or a comb over a stretch or over the whole frame."""
    first, last = sorted(random.integers(length, size=2))
    period = random.integers(2, 9)
    comb = np.flatnonzero(np.resize(random.random(period) < 0.4, length))
    choices = ([first], np.arange(first, last + 1), comb, comb[(first <= comb) & (comb <= last)])
    return np.asarray(choices[random.choice(4, p=[0.45, 0.25, 0.1, 0.2])])


def mutated(s: Signals, samples: Counts, other: Counts) -> Counts:
    """`other` is a frame to borrow from."""
    random, length, unit = s.random, len(samples), 2**s.model.narrow_shift
    is_sound = np.abs(samples.astype(float)) < s.rail
    level = np.median(samples[is_sound]) if is_sound.any() else 0
    size = unit * 2 ** random.uniform(0, 17)

    def added(wave: Array) -> Array:
        return np.where(is_sound, samples + size * wave, samples)

    def hum() -> Array:
        turns = random.choice([50, 60]) * np.arange(length) / s.model.rate_hz + random.random()
        return np.asarray(np.sin(2 * np.pi * turns))

    changes = (
        lambda: MISSING,
        lambda: s.rail,
        lambda: level + random.choice([-1.1, 1.1]) * s.reach,
        lambda: level,
        lambda: level + size * hum(),
        lambda: added(hum()),
        lambda: added(random.normal(size=length)),
        lambda: np.where(is_sound, samples + unit * random.choice([-3, -1, 1, 3]), samples),
        lambda: np.roll(samples, random.choice([-1, 1])),
        lambda: np.roll(samples, random.integers(length)),
        lambda: np.resize(other, length),
    )
    changed, places = samples.astype(float), _places(random, length)
    changed[places] = np.broadcast_to(changes[random.integers(len(changes))](), length)[places]
    return as_counts(changed)
