"""Made-up muscle, as an electrode on the temple picks it up. None of it was measured."""

import numpy as np
from scipy.signal import butter, sosfilt

from edge.common.arrays import Floats

_BAND_HZ, _CHEWS_HZ = (20, 110), (1.0, 2.0)


def contraction(random: np.random.Generator, samples: int, rate_hz: float) -> Floats:
    """Steady, as in a clenched jaw or a tonic phase: noise in the band, with a deviation of 1."""
    band = butter(
        2, [_BAND_HZ[0], min(_BAND_HZ[1], 0.45 * rate_hz)], "band", fs=rate_hz, output="sos"
    )
    noise: Floats = sosfilt(band, random.normal(size=samples))
    return noise / float(noise.std())


def chewing(random: np.random.Generator, samples: int, rate_hz: float) -> Floats:
    """A contraction that swells for 35 to 60% of each chew, and all but stops in between."""
    time_s = np.arange(samples) / rate_hz
    pace_hz = random.uniform(*_CHEWS_HZ) * (1 + 0.1 * np.sin(random.uniform(0.2, 1) * time_s))
    into_burst = np.cumsum(pace_hz) / rate_hz % 1 / random.uniform(0.35, 0.6)
    size = np.maximum(np.sin(np.pi * np.minimum(into_burst, 1)), 0.04)
    bursts: Floats = size * contraction(random, samples, rate_hz)
    return bursts
