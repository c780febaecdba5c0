from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.device.conformance.variants import random_forest
from edge.model.format import Kind
from edge.model.trees import Forest, Tree, decode_forest, encode_forest
from edge.native.runtime import model_from
from support.models import OPEN, eeg, plain, run

BASE = replace(plain(gate=OPEN, features={"set": "basic"}), classifier=Kind.TREES)  # 69 features


def words(*values):
    return replace(BASE, notes={}, tables=np.array(values).astype("<u2").tobytes())


@pytest.mark.parametrize("with_runs", [False, True])
def test_tables_decode_to_the_trees_that_were_encoded(with_runs):
    forest = random_forest(np.random.default_rng(0).integers(-32768, 32768, (50, 69)))
    assert decode_forest(encode_forest(forest, with_runs)) == forest


def test_a_value_at_the_threshold_goes_left():
    level = int(run(plain(), eeg(1))[0]["trend"][0, 0])
    for threshold, leaf in ((level - 1, 7), (level, -5)):
        for children in ((), ((1, 2),)):
            tables = encode_forest(Forest((Tree(((66, threshold),), (-5, 7), children),), 100))
            assert run(replace(BASE, tables=tables), eeg(1))[0]["score"][0] == 100 + leaf


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_forest_cannot_overflow(sign):
    forest = Forest((Tree((), (32767 if sign > 0 else -32768,)),) * 32767, sign * (2**30 - 1))
    score = run(replace(BASE, tables=encode_forest(forest)), eeg(1))[0]["score"][0]
    assert score == forest.bias + 32767 * forest.trees[0].leaves[0]


SPARSE = (1, 0, 0, 0x204, *(0, 0) * 4)
RUN, SPLITS = (1, 0, 0, 0x403, 1), (0, 0, 2, 0, 136, 0)


@pytest.mark.parametrize(
    "table",
    [
        (0, 0),  # no bias
        (0, 0, 0x4000),  # a bias of 2^30
        (32768, 0, 0, *(0x100, 0) * 32768),
        (1, 0, 0),  # a tree is missing
        (0, 0, 0, 9),  # a word too many
        (1, 0, 0, 0x500, 0),  # an unknown kind
        (1, 0, 0, 0x403),
        (1, 0, 0, 0x403, 0),  # an empty run
        (1, 0, 0, 0x403, 0, 0x100, 5),  # the same, and then the tree
        (1, 0, 0, 0x403, 2, *(8, *SPLITS, 0x800) * 2),  # more trees than there are
        (1, 0, 0, 0x402, 1, 6, 0, 0, 0, 0, 0x600),  # too shallow for a run
        (1, 0, 0, 0x408, 1, 49, *(0, 0) * 8, *[0x3100] * 32),  # too deep for one
        (*RUN, 8, *SPLITS),  # no mask
        (*RUN, 8, 1, *SPLITS[1:], 0x800),  # half a feature
        (*RUN, 8, 138, *SPLITS[1:], 0x800),
        (*RUN, 9, *SPLITS, 0x901, 5),  # a wrong rank
        (*RUN, 8, *SPLITS, 0x801, 5),  # a wrong length
        (*RUN, 9, *SPLITS, 0x801),  # a stored leaf is missing
        (1, 0, 0, 0x101, 69, 0, 1, 2),  # a feature past the row
        (1, 0, 0, 0x101, 0, 0, 1),  # a leaf is missing
        (1, 0, 0, 0x111, 0),  # too deep
        (1, 0, 0, 0x201, 0, 0, 0, 0, 0),  # too shallow to be sparse
        (*SPARSE, 3, 1, 2, 5, 5),  # a wrong rank
        (*SPARSE, 3, 0, 1, 5),  # a wrong count
        (*SPARSE, 3, 0, 2, 5),  # a stored leaf is missing
        (1, 0, 0, 0x300),
        (1, 0, 0, 0x300, 2, 0, 0, 1, 2, 5, 5),  # a node is missing
        (1, 0, 0, 0x300, 1, 69, 0, 1, 2, 5, 5),
        (1, 0, 0, 0x300, 1, 0, 0, 0, 2, 5, 5),  # loops
        (1, 0, 0, 0x300, 1, 0, 0, 1, 0, 5, 5),
        (1, 0, 0, 0x300, 1, 0, 0, 3, 2, 5, 5),  # children past the leaves
        (1, 0, 0, 0x300, 1, 0, 0, 1, 3, 5, 5),
    ],
    ids=lambda table: str(table[:16]),
)
def test_tables_that_could_stray_are_refused(table):
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_INVALID"):
        model_from(words(*table))


@pytest.mark.parametrize(
    "table",
    [
        (*RUN, 16, *SPLITS, 0x8FF, *[5] * 8),
        (*SPARSE, 0xFFFF, 0, 16, *[5] * 16),
        (1, 0, 0, 0x300, 1, 68, 0, 1, 2, 5, 5),
        (1, 0, 0, 0x300, 1, 68, 0, 2, 1, 5, 5),  # the last leaf on the left
    ],
)
def test_their_sound_neighbours_are_accepted(table):
    assert run(words(*table), eeg(1))[0]["score"].tolist() == [5, 5]
