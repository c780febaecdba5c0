"""Twin of spectrum.c."""

from collections import Counter
from functools import cache

import numpy as np

from edge.common.arrays import Array
from edge.model.format import ModelData
from edge.reference.fixed import log2_q8, saturate16


@cache
def _twiddles(count: int, turn: int, multiple: int = 1) -> Array:
    angles = 2 * np.pi * multiple * np.arange(count) / turn
    return np.array(np.rint([8192 * np.cos(angles), 8192 * np.sin(angles)]), np.int64)


def _rotate(z: Array, twiddles: Array, shift: int) -> Array:
    """The first axis holds the real and the imaginary part, here and below."""
    (re, im), (cosine, sine) = z, twiddles
    return np.array([re * cosine + im * sine >> shift, im * cosine - re * sine >> shift])


def _fft(z: Array) -> Array:
    """Decimation in time, divided by the length. Of n rows, row i holds the transform of samples
    i, i + n, i + 2 n and so on."""
    z = z[:, :, None]
    if z.shape[1] == 128:  # no power of 4
        a, b = np.split(z >> 1, 2, axis=1)
        z = np.concatenate([a + b, a - b], axis=2)
    while z.shape[1] > 1:
        span = z.shape[2]
        a, b, c, d = (
            _rotate(quarter, _twiddles(span, 4 * span, n), 15)
            for n, quarter in enumerate(np.split(z, 4, axis=1))
        )
        turned = np.array([(b - d)[1], (d - b)[0]])  # times -j
        z = np.concatenate([a + c + b + d, a - c + turned, a + c - b - d, a - c - turned], axis=2)
    return z[:, 0]


def _real_fft(x: Array) -> Array:
    """Bins 0 to len(x) / 2, the upper ones as their conjugates."""
    re, im = _fft(x.reshape(-1, 2).T)
    low = np.arange(len(re) // 2 + 1)
    even = np.array([re[low] + re[-low], im[low] - im[-low]]) >> 1
    odd = np.array([im[low] + im[-low], re[-low] - re[low]]) >> 1
    turned = _rotate(odd, _twiddles(len(low), len(x)), 13)
    return np.concatenate([even + turned, (even - turned)[:, -2::-1]], axis=1)


def segment_sums(segment: Array, model: ModelData) -> Counter[str]:
    windowed = np.zeros(model.fft_length, np.int64)
    windowed[: len(segment)] = segment * np.array(model.hann + model.hann[-2:0:-1])
    shift = max(max(int(windowed.max()), ~int(windowed.min()), 0).bit_length() - 17, 0)
    bins = _real_fft(windowed >> shift)
    bins[0, [0, -1]] = bins[0, [0, -1]] * 181 >> 8
    coarse = np.where(((bins < -2048) | (bins >= 2048)).any(axis=0), 2, 0)
    power = ((bins >> coarse) ** 2).sum(axis=0) << 2 * coarse
    spans = {f"band{i}": slice(*bins) for i, bins in enumerate(model.band_bins)}
    sums = {
        name: int(power[span].sum()) << 2 * shift >> 10
        for name, span in (spans | {"power": slice(None)}).items()
    }
    return Counter(sums | {"segments": 1})


def spectrum_features(sums: Counter[str], model: ModelData) -> list[int]:
    values = []
    for band in range(model.band_count):
        power = log2_q8(sums[f"band{band}"])
        values.append(saturate16(power + model.spectrum_log_q8 - log2_q8(sums["segments"])))
        values.append(power - log2_q8(sums["power"]))
    return values
