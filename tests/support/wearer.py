"""A made-up wearer, whose seizures the built-in detector only partly knows."""

import numpy as np

from nights.wearable import Surroundings
from support.files import write_edf
from support.models import background

RATE = 250


def seizure(seconds, size, first_hz, last_hz, seed):
    """A rhythm that slows down, and wavers as it does."""
    random, samples = np.random.default_rng(seed), seconds * RATE
    wavering = np.interp(
        np.arange(samples), np.arange(0, samples, 50), random.normal(0, 0.12, samples // 50)
    )
    cycles = np.cumsum(np.linspace(first_hz, last_hz, samples) * (1 + wavering)) / RATE
    return size * (np.sin(2 * np.pi * cycles) + 0.4 * np.sin(4 * np.pi * cycles))


def night(seconds, onsets_s=(), seed=0, size=100, hertz=(9, 5)):
    """Microvolts, with a seizure of 40 s at each onset."""
    signal = background(seconds, seed=seed)
    for number, onset_s in enumerate(onsets_s):
        own = seizure(40, size, *hertz, seed=(seed, number))
        signal[onset_s * RATE : (onset_s + 40) * RATE] += own
    return signal


def write_night(path, *arguments, annotations=None, **keywords):
    return write_edf(path, {"T3-T5": night(*arguments, **keywords)}, RATE, annotations)


def press(wearable, at_s):
    wearable.run_until(at_s)
    wearable.surround(Surroundings(button_is_down=True))
    wearable.run_until(at_s + 0.3)
    wearable.surround(Surroundings())
