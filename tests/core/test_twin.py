"""The C core against its twin, on input chosen to be unkind."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.model.frames import ALARM, GATE_OPEN, MISSING, NO_SIGNAL, has
from edge.native.runtime import model_from, push_for_rows
from support.models import ALL_WINDOWS, OPEN, RAIL, assert_equals_twin, plain, rough, with_trees


@pytest.mark.parametrize("rate", [128, 250, 256, 512])
def test_rough_signal_matches_the_twin_with_every_feature(rate):
    data = with_trees(
        plain(signal={"rate_hz": rate, "mains_hz": 50}, gate=OPEN, features=ALL_WINDOWS)
    )
    records = assert_equals_twin(data, rough(150, rate))
    assert has(records, ALARM).any() and has(records, NO_SIGNAL).sum() > 22


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {
            "gate": {
                "skip": 2,
                "tw": 7,
                "dfm": 1.0,
                "df": 0.2,
                "baseline_frames": 90,
                "block_frames": 30,
            }
        },
        {
            "gate": {"tw": 0, "dfm": 0.5, "mr": 0.3, "curve_frames": 30},
            "training": {"task": "detect"},
        },
        {"signal": {"mains_hz": 0, "uv_per_count": 0.2}, "features": {"windows_s": [60]}},
        {"features": {"windows_s": [1, 10], "bands": []}},
    ],
)
def test_gated_pipeline_matches_the_twin(tables):
    records = assert_equals_twin(with_trees(plain(**tables)), rough(420))
    assert 0 < has(records, GATE_OPEN).mean() < 0.6


def _worst_cases(rate):
    n, limit = np.arange(62 * rate), 32767 * 8
    return {
        "alternating": np.where(n % 2, limit, -limit) * 0.98,
        "square": np.where(n // 7 % 2, limit, -limit) * 0.9,
        "slow square, clipping": np.where(n // 40 % 2, limit, -limit) * 0.8,
        "sine": np.sin(2 * np.pi * n * 8 / rate) * limit * 0.99,
        "lone spikes": (n % (rate // 2) == 9) * limit * 3.0,
        "noise": np.random.default_rng(0).choice([-limit, limit], len(n))
        * 0.85
        * (n % (rate // 2) > 0),
        "barely alive": (n % 50 == 9) * 46.0,
    }


@pytest.mark.parametrize("name", _worst_cases(2))
@pytest.mark.parametrize("rate", [256, 512])
def test_nothing_overflows_at_full_scale(rate, name):
    """The twin's integers cannot overflow, so agreement shows that the C's did not."""
    data = plain(
        signal={"rate_hz": rate, "lowpass_hz": 0.45 * 256}, gate=OPEN, features=ALL_WINDOWS
    )
    counts = _worst_cases(rate)[name].astype(np.int32)
    counts[0] = 0
    assert has(assert_equals_twin(data, counts), GATE_OPEN).mean() > 0.9


_levels = st.sampled_from(
    [0, 1, -1, RAIL - 1, 1 - RAIL, RAIL, -RAIL - 1, 2**31 - 1, MISSING]
) | st.integers(-RAIL, RAIL)
_stretches = st.tuples(_levels, st.sampled_from([0, 30, 2000, 200_000, RAIL]), st.integers(1, 700))


@settings(max_examples=60)
@given(st.lists(_stretches, min_size=1, max_size=8), st.lists(st.integers(0, 5600), max_size=12))
def test_any_signal_in_any_chunks_matches_the_twin(stretches, cuts):
    random = np.random.default_rng(0)
    parts = [
        level + random.integers(-noise, noise + 1, length) for level, noise, length in stretches
    ]
    counts = np.clip(np.concatenate(parts), MISSING, 2**31 - 1).astype(np.int32)
    data = plain(gate=OPEN, features=ALL_WINDOWS)
    stream = model_from(data).stream()
    pieces = [push_for_rows(stream, part, "features") for part in np.split(counts, sorted(cuts))]
    assert_equals_twin(
        data, counts, [np.concatenate(arrays) for arrays in zip(*pieces, strict=True)]
    )


def test_one_sample_at_a_time_gives_the_same_frames():
    model, counts = model_from(with_trees(plain(gate=OPEN))), rough(20)
    stream = model.stream()
    singly = np.concatenate([stream.push(counts[i : i + 1]).records for i in range(len(counts))])
    np.testing.assert_array_equal(singly, model.run(counts).records)
