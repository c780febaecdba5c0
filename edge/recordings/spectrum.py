"""What a recording's spectrum tells: which mains it was made near, and whether muscle can show."""

import numpy as np

from edge.common.arrays import Floats
from edge.recordings.recording import Signal

_STRETCHES, _STRETCH_S = 12, 4
_LEAST_PROMINENCE = 6
_LEAST_SHARE_OF_BETA = 0.005
"""Of 36-43 Hz over 20-27 Hz. Unfiltered scalp EEG has 0.05 or more."""

WITHOUT_MUSCLE = (
    "has nothing in 36-43 Hz, as after a low-pass filter. So the path for muscle cannot warn there,"
    " and a convulsion may be missed."
)


def _spectrum(signal: Signal) -> tuple[Floats, Floats] | None:
    """Hertz, and the median power of a few stretches."""
    length = round(_STRETCH_S * signal.rate_hz)
    if signal.length < length:
        return None
    starts = np.unique(np.linspace(0, signal.length - length, _STRETCHES).astype(int))
    stretches = np.array([signal.read(start, start + length) for start in starts.tolist()])
    gaps = np.isnan(stretches)
    usable = np.ma.masked_array(stretches, gaps)[gaps.mean(axis=1) < 0.2]
    if not len(usable):
        return None
    centred = (usable - usable.mean(axis=1, keepdims=True)).filled(0)
    power = np.median(np.abs(np.fft.rfft(centred * np.hanning(length))) ** 2, axis=0)
    hertz = np.fft.rfftfreq(length, 1 / signal.rate_hz)
    return hertz.astype(float), power


def lacks_muscle_band(signal: Signal) -> bool:
    if signal.rate_hz < 2 * 43:
        return True
    if (spectrum := _spectrum(signal)) is None:
        return False
    hertz, power = spectrum
    beta, muscle = (np.median(power[(low <= hertz) & (hertz <= low + 7)]) for low in (20, 36))
    return bool(muscle < _LEAST_SHARE_OF_BETA * beta)


def measure_mains(signal: Signal) -> int | None:
    """50 or 60, whichever stands well above the spectrum beside it. None if neither does."""
    if (spectrum := _spectrum(signal)) is None:
        return None
    (hertz, power), prominence = spectrum, {}
    for mains in (50, 60):
        if mains + 1 < signal.rate_hz / 2:
            distance = np.abs(hertz - mains)
            beside = np.median(power[(distance > 1) & (distance < 4)])
            prominence[mains] = power[distance <= 0.5].max() / max(beside, 1e-12)
    found = max(prominence, key=lambda mains: prominence[mains], default=None)
    return found if found and prominence[found] > _LEAST_PROMINENCE else None
