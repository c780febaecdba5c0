"""Made-up movement and heartbeat, as an electrode picks them up. None of it was measured."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge.common.arrays import Floats

PACES_HZ = {"walking": (1.4, 2.3), "running": (2.3, 3.4), "brushing": (3.4, 5.5)}
HEARTBEAT, HEART_HZ = "heartbeat", (0.9, 2.5)
STEPS = "heavy steps"
KINDS = (*PACES_HZ, HEARTBEAT, STEPS)
_HIGHEST_HZ = 30


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def _wander(random: np.random.Generator, time_s: Floats) -> Floats:
    """Smooth noise with a deviation of 1, which changes over a fraction of a second or several."""
    knots_s = np.arange(0, time_s[-1] + 1, 0.1)
    knots = gaussian_filter1d(random.normal(size=len(knots_s)), log_uniform(random, 2, 30))
    found: Floats = np.interp(time_s, knots_s, (knots - knots.mean()) / knots.std())
    return found


def _wave(random: np.random.Generator, cycles: Floats, pace_hz: float) -> Floats:
    """With harmonics that fall in size."""
    fall, wave = random.uniform(0.7, 2), np.zeros(len(cycles))
    for harmonic in range(1, min(int(random.integers(2, 7)), int(_HIGHEST_HZ / pace_hz)) + 1):
        size = random.uniform(0.5, 1.5) / harmonic**fall
        wave += size * np.sin(2 * np.pi * (harmonic * cycles + random.random()))
    return wave


def _pulses(random: np.random.Generator, cycles: Floats, pace_hz: float) -> Floats:
    """With one peak, or a peak and a trough."""
    from_peak = (cycles % 1 - 0.5) / pace_hz / random.uniform(0.012, 0.04)
    pulses: Floats = np.exp(-(from_peak**2) / 2)
    return pulses if random.random() < 0.5 else pulses * from_peak


def _swells(random: np.random.Generator, time_s: Floats) -> Floats:
    """From 0 to 1 and back in 8 to 18 s, over and over, with stops of up to 5 s."""
    size, start_s = np.zeros(len(time_s)), 0.0
    while start_s < time_s[-1]:
        length_s = random.uniform(8, 18)
        into = np.clip((time_s - start_s) / length_s, 0, 1)
        size += np.maximum(4 * into * (1 - into), 0) ** random.uniform(0.3, 1.5)
        start_s += length_s + random.uniform(0, 5)
    return size


def heavy_steps(random: np.random.Generator, samples: int, rate_hz: float) -> Floats:
    """Walking as a dry electrode has it, in microvolts: bouts that swell and stop, with a sharp
    wave of 200 to 2,500 uV at each step. One foot may fall harder than the other."""
    time_s = np.arange(samples, dtype=np.float64) / rate_hz
    pace_hz = random.uniform(*PACES_HZ["walking"])
    cycles = np.cumsum(1 + random.uniform(0.01, 0.08) * _wander(random, time_s)) * pace_hz / rate_hz
    from_peak = (cycles % 1 - 0.5) / pace_hz / random.uniform(0.02, 0.07)
    wave = np.exp(-(from_peak**2) / 2) * (1 if random.random() < 0.5 else 1.6 * from_peak)
    wave -= random.uniform(0, 0.5) * np.exp(-((from_peak - 2.5) ** 2) / 8)
    each = np.exp(random.normal(0, random.uniform(0.1, 0.4), int(cycles[-1]) + 1))
    each[::2] *= random.uniform(0.4, 1)
    size_uv = random.choice([-1, 1]) * log_uniform(random, 200, 2500)
    steps: Floats = size_uv * _swells(random, time_s) * each[cycles.astype(int)] * wave
    return steps


def bout(random: np.random.Generator, kind: str, samples: int, rate_hz: float) -> Floats:
    """Any of KINDS but STEPS, with a deviation of about 1. Its pace wanders by 1 to 8% and its
    size by up to 30%, and it takes up to 5 s to begin."""
    time_s = np.arange(samples, dtype=np.float64) / rate_hz
    pace_hz = random.uniform(*PACES_HZ.get(kind, HEART_HZ))
    cycles = np.cumsum(1 + random.uniform(0.01, 0.08) * _wander(random, time_s)) * pace_hz / rate_hz
    shape = _pulses if kind == HEARTBEAT else _wave
    signal = shape(random, cycles, pace_hz)
    size = np.exp(random.uniform(0, 0.3) * _wander(random, time_s))
    size *= np.minimum(time_s / random.uniform(0.2, 5), 1)
    scaled: Floats = size * (signal - signal.mean()) / signal.std()
    return scaled


def with_bout(
    random: np.random.Generator, kind: str, background: Floats, start: int, rate_hz: float
) -> Floats:
    """From sample `start` to the end, at 1 to 16 times the size of the background before it.
    Heavy steps have a size of their own."""
    moved, samples = background.copy(), len(background) - start
    if kind == STEPS:
        moved[start:] += heavy_steps(random, samples, rate_hz)
    else:
        size = background[:start].std() * log_uniform(random, 1, 16)
        moved[start:] += size * bout(random, kind, samples, rate_hz)
    return moved
