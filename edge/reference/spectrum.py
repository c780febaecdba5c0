"""Twin of spectrum.c."""

from collections import Counter
from functools import cache

import numpy as np

from edge.common.arrays import Array
from edge.model.format import ModelData
from edge.reference.fixed import log2_q8, saturate16


@cache
def _twiddles(count: int, turn: int) -> tuple[Array, Array]:
    angles = 2 * np.pi * np.arange(count) / turn
    cosine, sine = np.rint(8192 * np.array([np.cos(angles), np.sin(angles)])).astype(np.int64)
    return cosine, sine


def _fft(re: Array, im: Array) -> tuple[Array, Array]:
    """Decimation in time. Row i holds the transform of samples i, i + rows, i + 2 rows and so on."""
    re, im = re[:, None], im[:, None]
    while len(re) > 1:
        half, span = len(re) // 2, re.shape[1]
        cosine, sine = _twiddles(span, 2 * span)
        halving = int(span >= 4)  # before that, the twiddles are exact
        t_re = re[half:] * cosine + im[half:] * sine >> 13 + halving
        t_im = im[half:] * cosine - re[half:] * sine >> 13 + halving
        a_re, a_im = re[:half] >> halving, im[:half] >> halving
        re = np.concatenate([a_re + t_re, a_re - t_re], axis=1)
        im = np.concatenate([a_im + t_im, a_im - t_im], axis=1)
    return re[0], im[0]


def _real_fft(x: Array) -> tuple[Array, Array]:
    """Bins 0 to len(x) / 2, up to the sign of their imaginary parts."""
    re, im = _fft(x[0::2], x[1::2])
    low = np.arange(len(re) // 2 + 1)
    cosine, sine = _twiddles(len(low), len(x))
    even_re, even_im = re[low] + re[-low] >> 1, im[low] - im[-low] >> 1
    odd_re, odd_im = im[low] + im[-low] >> 1, re[-low] - re[low] >> 1
    t_re, t_im = odd_re * cosine + odd_im * sine >> 13, odd_im * cosine - odd_re * sine >> 13
    return (
        np.concatenate([even_re + t_re, (even_re - t_re)[-2::-1]]),
        np.concatenate([even_im + t_im, (even_im - t_im)[-2::-1]]),
    )


def segment_sums(segment: Array, model: ModelData) -> Counter[str]:
    windowed = np.zeros(model.fft_length, np.int64)
    windowed[: len(segment)] = segment * np.array(model.hann + model.hann[-2:0:-1])
    shift = max(max(int(windowed.max()), ~int(windowed.min()), 0).bit_length() - 15, 0)
    re, im = np.abs(_real_fft(windowed >> shift))
    coarse = np.where(np.maximum(re, im) >= 2**15, 4, 0)
    power = (re >> coarse) ** 2 + (im >> coarse) ** 2 << 2 * coarse
    power[[0, -1]] >>= 1
    spans = {f"band{i}": slice(*bins) for i, bins in enumerate(model.band_bins)}
    sums = {
        name: int(power[span].sum()) << 2 * shift >> 14
        for name, span in (spans | {"power": slice(None)}).items()
    }
    return Counter(sums, segments=1)


def spectrum_features(sums: Counter[str], model: ModelData) -> list[int]:
    values = []
    for band in range(model.band_count):
        power = log2_q8(sums[f"band{band}"])
        values.append(saturate16(power + model.spectrum_log_q8 - log2_q8(sums["segments"])))
        values.append(power - log2_q8(sums["power"]))
    return values
