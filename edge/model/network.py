"""An integer network, and its tables in a model. docs/formats/model.md describes the words."""

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from edge.common.arrays import Array

LOGIT_SCALE = 256
_CHANNEL = np.dtype([("bias", "<i4"), ("multiplier", "<u2"), ("shift", "<u2")])
_LANES = [0, 2, 1, 3]  # its own inverse


class LayerKind(IntEnum):
    CONVOLUTION = 0
    DENSE_SIGMOID = 1
    OUTPUT = 2


@dataclass(frozen=True, eq=False)
class Layer:
    kind: int
    pool: int
    length: int
    """Of the output, after pooling."""
    weights: Array
    """int8: output channel by kernel by input channel."""
    bias: Array
    multiplier: Array
    shift: Array

    @property
    def products(self) -> int:
        return self.length * self.pool * self.weights.size


def encode_network(layers: list[Layer]) -> bytes:
    parts = [struct.pack("<H", len(layers))]
    for layer in layers:
        channels, kernel, _ = layer.weights.shape
        parts.append(struct.pack("<5H", layer.kind, kernel, channels, layer.pool, layer.length))
        heads = np.zeros(channels, _CHANNEL)
        heads["bias"], heads["multiplier"], heads["shift"] = (
            layer.bias,
            layer.multiplier,
            layer.shift,
        )
        flat = layer.weights.reshape(channels, -1).astype(np.int8)
        flat = np.pad(flat, ((0, 0), (0, -flat.shape[1] % 4)))
        blocks = flat.reshape(channels // 2, 2, -1, 4)[..., _LANES].swapaxes(1, 2)
        for pair, block in enumerate(blocks):
            parts += [heads[2 * pair : 2 * pair + 2].tobytes(), block.tobytes()]
    return b"".join(parts)


def decode_network(tables: bytes) -> list[Layer]:
    """Reads tables that the core's loader has accepted."""
    layers, at, inputs = [], 2, 1
    for _ in range(struct.unpack_from("<H", tables)[0]):
        kind, kernel, channels, pool, length = struct.unpack_from("<5H", tables, at)
        pair = np.dtype(
            [("heads", _CHANNEL, 2), ("blocks", "i1", (-(-kernel * inputs // 4), 2, 4))]
        )
        pairs = np.frombuffer(tables, pair, channels // 2, at + 10)
        at += 10 + pairs.nbytes
        flat = pairs["blocks"].swapaxes(1, 2)[..., _LANES].reshape(channels, -1)
        weights = flat[:, : kernel * inputs].reshape(channels, kernel, inputs)
        heads = [
            pairs["heads"][name].ravel().astype(np.int64)
            for name in ("bias", "multiplier", "shift")
        ]
        layers.append(Layer(kind, pool, length, weights, *heads))
        inputs = channels
    return layers
