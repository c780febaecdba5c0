"""A float network as 8-bit weights and 16-bit activations, with sums that cannot overflow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Array
from edge.model.network import LOGIT_SCALE, Layer, LayerKind

HEADROOM = 2.0
"""Activations saturate at this multiple of the largest seen in training."""


@dataclass(frozen=True, eq=False)
class FloatLayer:
    kind: int
    pool: int
    weights: Array
    """Output channel by kernel by input channel. The first layer reads the core's 16-bit units."""
    bias: Array


def run_float_layer(layer: FloatLayer, x: Array) -> Array:
    """`x` is window by time by channel."""
    channels, kernel, _ = layer.weights.shape
    if layer.kind != LayerKind.CONVOLUTION:
        y: Array = (x.reshape(len(x), -1) @ layer.weights.reshape(channels, -1).T + layer.bias)[
            :, None
        ]
        return y if layer.kind == LayerKind.OUTPUT else np.asarray((1 + np.tanh(y / 2)) / 2)
    length = x.shape[1] // layer.pool
    x = np.pad(x, ((0, 0), ((kernel - 1) // 2, kernel // 2), (0, 0)))
    reach = np.lib.stride_tricks.sliding_window_view(x, kernel, axis=1)[:, : length * layer.pool]
    y = np.tensordot(reach, layer.weights, ((3, 2), (1, 2)))
    y = y.reshape(len(x), length, layer.pool, channels).max(axis=2) + layer.bias
    return np.asarray(np.maximum(y, 0))


def activations(layers: list[FloatLayer], windows: Array) -> Iterator[list[Array]]:
    """Each layer's output, for a few windows at a time."""
    for at in range(0, len(windows), 64):
        outputs = [windows[at : at + 64, :, None].astype(np.float32)]
        for layer in layers:
            outputs.append(run_float_layer(layer, outputs[-1]))
        yield outputs[1:]


def quantize_network(layers: list[FloatLayer], windows: Array) -> list[Layer]:
    """`windows` are training windows, from which each layer's range is taken."""
    peaks = np.max([[y.max() for y in outputs] for outputs in activations(layers, windows)], axis=0)
    result, in_step, length = [], 1.0, windows.shape[1]
    for layer, peak in zip(layers, peaks.tolist(), strict=True):
        convolves = layer.kind == LayerKind.CONVOLUTION
        out_step = max(peak, 1e-6) * HEADROOM / 32767 if convolves else 1 / LOGIT_SCALE
        sizes = np.abs(layer.weights.astype(float)).reshape(len(layer.bias), -1)
        # The second term holds 2^15 sum |w| + |bias| below 2^31, with room for their rounding.
        worst = 32768 * sizes.sum(axis=1) + np.abs(layer.bias) / in_step
        steps = np.maximum(sizes.max(axis=1) / 127, worst / (2**31 - 2 - 16384 * sizes.shape[1]))
        steps = np.maximum(steps, 1e-20)
        ratios = steps * in_step / out_step
        shifts = np.array([min(max(15 - math.frexp(ratio)[1], 0), 47) for ratio in ratios])
        length = length // layer.pool if convolves else 1
        result.append(
            Layer(
                layer.kind,
                layer.pool,
                length,
                weights=np.rint(layer.weights / steps[:, None, None]).astype(np.int8),
                bias=np.rint(layer.bias / (steps * in_step)).astype(np.int64),
                multiplier=np.minimum(np.rint(ratios * 2.0**shifts), 65535).astype(np.int64),
                shift=shifts,
            )
        )
        in_step = out_step if convolves else 1 / 32767
    return result
