"""Real recordings, which are kept outside the project."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from edge.recordings.counts import count_blocks
from edge.recordings.files import open_signal
from edge.recordings.recording import ReadOptions

ROOT = Path(__file__).parents[2]
SCALP = {
    "chb01_01-fp1-f7.edf": None,
    "temporal-seizure.edf": "T3",
    "double-banana-5min.edf": "T8-P8",
}


def real(name):
    path = Path(os.environ.get("EDGE_TEST_DATA", ROOT.parent / "shared/data")).absolute() / name
    if not path.exists():
        pytest.skip("real recordings in $EDGE_TEST_DATA")
    return path


def need(program):
    if not shutil.which(program):
        pytest.skip(program)


def microvolts(path, channel=None, **options):
    return np.concatenate(list(open_signal(path, ReadOptions(channel, **options)).blocks()))


def counts_of(path, model, channel=None, **options):
    return np.concatenate(
        list(count_blocks(open_signal(path, ReadOptions(channel, **options)), model))
    )


def scalp_counts(name, model):
    return counts_of(real(f"scalp/{name}"), model, SCALP[name])
