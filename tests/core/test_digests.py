"""The two digests of the self-test, in C and in the twin."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

from edge.model.format import Kind, encode
from edge.model.row import columns
from edge.model.trees import decode_forest
from edge.native.library import host_library
from edge.reference.classify.trees import forest_scores
from edge.reference.self_test import digest_frames, digest_thresholds
from support.models import detector, plain, staged, with_muscle, with_trees

SCORE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.POINTER(ctypes.c_int16), ctypes.c_void_p)


class Instance:
    """These calls are not in the public header, so cffi does not know them."""

    def __init__(self, data, score=None):
        self.core = ctypes.CDLL(host_library())
        self.model, self.memory = encode(data), (ctypes.c_uint64 * 4096)()
        sizes = ctypes.c_size_t(len(self.model)), ctypes.c_size_t(ctypes.sizeof(self.memory))
        self.edge = ctypes.c_void_p()
        call = self.core.edge_open_compiled if score else self.core.edge_open
        assert (
            call(ctypes.byref(self.edge), self.model, sizes[0], self.memory, sizes[1], score) == 0
        )

    def digest(self, name, *arguments):
        return getattr(self.core, f"edge_digest_{name}")(self.edge, *arguments) % 2**32


@pytest.mark.parametrize("make", [plain, staged, detector, with_muscle])
def test_the_digest_of_frames(make):
    instance = Instance(data := with_trees(make()))
    expected, _ = digest_frames(data, instance.model, frames=60, emg_frames=40, size=3000)
    assert instance.digest("frames", 60, 40, 3000) == expected


def test_the_digest_of_thresholds():
    data = with_trees(detector(), count=8)
    forest, width = decode_forest(data.tables), len(columns(data))
    score = SCORE(lambda row, _: int(forest_scores(forest, np.array([row[:width]], np.int16))[0]))
    instance = Instance(replace(data, classifier=Kind.COMPILED, tables=b""), score)
    assert instance.digest("thresholds", 2) == digest_thresholds(forest, [0] * width, 2) != 0
