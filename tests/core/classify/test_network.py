from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.device.conformance.variants import random_layers
from edge.model.network import Layer, decode_network, encode_network
from edge.native.runtime import model_from
from support.models import OPEN, assert_equals_twin, eeg, plain, rough, run, with_network

BASE = plain(gate=OPEN, features={"set": "basic"})


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"shapes": ((2, 1, 2),), "dense": ()},
        {"shapes": (), "dense": (4, 4)},
        {"shapes": ((8, 20, 7), (4, 3, 5))},
    ],
)
@pytest.mark.parametrize("rate", [250, 256])
def test_network_matches_the_twin(rate, shape):
    data = with_network(plain(signal={"rate_hz": rate}, gate=OPEN), history_frames=5, **shape)
    assert len(set(assert_equals_twin(data, rough(90, rate))["score"].tolist())) > 20


def test_saturating_activations_match_the_twin():
    layers = [replace(layer, shift=layer.shift - 9) for layer in random_layers(384)]
    assert (
        np.abs(assert_equals_twin(with_network(BASE, layers=layers), rough(30))["score"]).max()
        > 32767
    )


def test_tables_decode_to_the_layers_that_were_encoded():
    layers = random_layers(384)
    for before, after in zip(layers, decode_network(encode_network(layers)), strict=True):
        np.testing.assert_equal(vars(before), vars(after))


def _output_layer(bias):
    """512 weights of -127 leave room for a bias of exactly 2^24 - 1."""
    weights = np.full((2, 512, 1), -127, np.int8)
    return [Layer(2, 1, 1, weights, np.array([0, bias]), np.array([1, 1]), np.array([17, 17]))]


def test_a_sum_that_just_fits_is_accepted_and_one_more_is_not():
    assert run(with_network(BASE, 4, _output_layer(2**24 - 1)), eeg(1))[0]["score"].tolist() == [
        128,
        128,
    ]
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
        model_from(with_network(BASE, 4, _output_layer(2**24)))


@pytest.mark.parametrize(
    ("word", "value"),
    [
        *((0, count) for count in (0, 4, 6, 17)),
        *((1, kind) for kind in (1, 2, 3)),
        *((2, kernel) for kernel in (0, 9, 20000, 16000)),
        *((3, channels) for channels in (0, 3, 6, 1026)),
        *((4, pool) for pool in (0, 2, 4)),
        *((5, length) for length in (0, 127, 129)),
        (9, 48),  # a shift
    ],
)
def test_every_shape_is_checked(word, value):
    data = with_network(BASE)
    words = np.frombuffer(data.tables, "<u2").copy()
    words[word] = value
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
        model_from(replace(data, tables=words.tobytes()))


def test_cut_padded_or_misshapen_tables_are_refused():
    data, layers = with_network(BASE), random_layers(384)
    wide_output = replace(layers[-2], kind=2)
    cases = [data.tables[:length] for length in (0, 2, 8, len(data.tables) - 2)] + [
        data.tables + b"\0\0"
    ]
    cases += [
        encode_network([*layers[:-1], replace(layers[-1], **change)])
        for change in ({"pool": 2}, {"length": 2})
    ]
    cases += [encode_network([*layers[:-2], wide_output])]
    for tables in cases:
        with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
            model_from(replace(data, tables=tables))


def test_padding_is_zero_whatever_the_scratch_held_before():
    """The later layers are the larger here, so they write over the earlier ones' padding."""
    data = with_network(BASE, 1, shapes=((2, 9, 1), (8, 9, 1), (8, 9, 8)), dense=())
    assert len(set(assert_equals_twin(data, eeg(10))["score"].tolist())) > 5
