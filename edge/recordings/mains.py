"""Which mains a recording was made near."""

import numpy as np

from edge.recordings.recording import Signal

_STRETCHES, _STRETCH_S = 12, 4
_LEAST_PROMINENCE = 6


def measure_mains(signal: Signal) -> int | None:
    """50 or 60, whichever stands well above the spectrum beside it. None if neither does."""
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
    prominence = {}
    for mains in (50, 60):
        if mains + 1 < signal.rate_hz / 2:
            distance = np.abs(hertz - mains)
            beside = np.median(power[(distance > 1) & (distance < 4)])
            prominence[mains] = power[distance <= 0.5].max() / max(beside, 1e-12)
    found = max(prominence, key=lambda mains: prominence[mains], default=None)
    return found if found and prominence[found] > _LEAST_PROMINENCE else None
