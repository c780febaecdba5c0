import numpy as np

from edge.compiler.quantize_network import FloatLayer, activations, quantize_network
from edge.native.runtime import model_from
from support.models import OPEN, eeg, plain, run, with_network

BASE = plain(gate=OPEN, features={"set": "basic"})


def test_the_integer_network_follows_the_float_one():
    random, windows = np.random.default_rng(0), run(with_network(BASE, 4), eeg(100), "signal")[1]
    layers = [
        FloatLayer(0, 8, random.normal(0, 0.002, (4, 6, 1)), random.normal(0, 0.1, 4)),
        FloatLayer(
            0, 8, random.normal(0, 0.3, (6, 3, 4)), np.array([0, 0, 0, 0, -1e6, 0.5])
        ),  # one is dead
        FloatLayer(1, 1, random.normal(0, 0.2, (8, 8, 6)), random.normal(0, 1, 8)),
        FloatLayer(2, 1, random.normal(0, 1, (2, 1, 8)), random.normal(0, 1, 2)),
    ]
    expected = np.concatenate(
        [np.diff(outputs[-1][:, 0]).ravel() for outputs in activations(layers, windows)]
    )
    found = (
        model_from(with_network(BASE, 4, quantize_network(layers, windows))).run(eeg(100)).log_odds
    )
    assert expected.std() > 0.25 and np.abs(found - expected).max() < 0.08


def test_a_layer_whose_sum_could_overflow_gets_smaller_weights():
    layer = FloatLayer(2, 1, np.ones((2, 2048, 1)), np.zeros(2))
    [quantized] = quantize_network([layer], np.zeros((1, 2048), np.int16))
    assert 16 < quantized.weights.max() <= 2**31 / 32768 / 2048
    model_from(with_network(BASE, 16, [quantized]))
