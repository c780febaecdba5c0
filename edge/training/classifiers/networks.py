"""Training a network on the core's own samples, and turning it into the core's."""

import io
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge.common.arrays import Array
from edge.common.errors import import_extra
from edge.compiler.quantize_network import FloatLayer, quantize_network
from edge.model.format import Kind, ModelData
from edge.model.network import LOGIT_SCALE, encode_network
from edge.training.architectures import Architecture
from edge.training.classifiers.forests import Learnt

if TYPE_CHECKING:
    from edge.training.classifiers.torch_network import FloatNetwork


def new_network(shape: Architecture, seed: int, quiet: bool = False) -> "FloatNetwork":
    import_extra("torch", "cnn", "Training a network")
    from edge.training.classifiers.torch_network import FloatNetwork

    return FloatNetwork(shape, seed, quiet)


def learn_network(
    base: ModelData, network: "FloatNetwork", train: tuple[Array, Array], check: tuple[Array, Array]
) -> Learnt:
    network.fit(train[0][:, None], train[1], check[0][:, None], check[1])
    layers = network.layers()
    tables = encode_network(quantize_network(layers, train[0][:: len(train[0]) // 4000 + 1]))
    arrays = {
        f"{name}{n}": np.asarray(value)
        for n, layer in enumerate(layers)
        for name, value in vars(layer).items()
    }
    np.savez(saved := io.BytesIO(), allow_pickle=False, **arrays)
    model = replace(base, classifier=Kind.NETWORK, tables=tables, score_scale=LOGIT_SCALE)
    return Learnt(model, "classifier.npz", saved.getvalue())


def load_float_layers(path: Path) -> list[FloatLayer]:
    """Reads the classifier.npz that learn_network writes."""
    names = [field.name for field in fields(FloatLayer)]
    with np.load(path, allow_pickle=False) as saved:
        count = len(saved) // len(names)
        return [FloatLayer(*(saved[f"{name}{n}"][()] for name in names)) for n in range(count)]
