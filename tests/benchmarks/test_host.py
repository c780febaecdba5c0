"""Host speed: pytest tests/benchmarks/test_host.py. Compare the times within a group."""

import numpy as np
import pytest
from scipy import signal

from edge.native.runtime import model_from
from support.models import OPEN, eeg, plain, with_trees


@pytest.fixture(scope="module")
def hour():
    return eeg(3600)


@pytest.mark.benchmark(group="an hour at 256 Hz")
@pytest.mark.parametrize("gate", [{"df": 1}, OPEN], ids=["gate shut", "gate open"])
def test_the_whole_pipeline(benchmark, hour, gate):
    frames = benchmark(model_from(with_trees(plain(gate=gate), count=200)).run, hour)
    assert frames.gate_open.mean() == (gate is OPEN)


@pytest.mark.benchmark(group="an hour at 256 Hz")
def test_scipy_running_the_same_filters_alone(benchmark, hour):
    high, low = (
        signal.butter(1, 0.5, "high", fs=256, output="sos"),
        signal.butter(2, 40, fs=256, output="sos"),
    )
    sections = np.vstack([high, signal.tf2sos(*signal.iirnotch(60, 15, 256)), low])
    assert len(benchmark(signal.sosfilt, sections, hour.astype(float))) == len(hour)
