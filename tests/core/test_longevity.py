from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.model.frames import ALARM, GATE_OPEN, MISSING, has
from edge.native.runtime import data_of, model_from
from support.data import counts_of, real
from support.models import eeg, plain, with_trees


@pytest.mark.slow
def test_the_thirtieth_day_is_the_same_as_the_second():
    """The core has no running count of time: each counter stops at a limit or goes round a ring,
    and all are there within the first day. So a day that repeats must give frames that repeat,
    through 5 million frames, and a loss of signal longer than 16 bits can count."""
    data, hour = with_trees(plain(features={"set": "basic"}, gate={"dfm": 0.5})), eeg(3600)
    first = model_from(data).run(hour)
    threshold = int(np.median(first.records["score"][first.gate_open]))
    stream, days = model_from(replace(data, threshold=threshold)).stream(), []
    for day in range(30):
        records = np.concatenate([stream.push(hour).records for _ in range(24)])
        if day in (1, 29):
            days.append(records)
        if day == 14:
            assert stream.push(np.full(128 * 70_000, MISSING, np.int32)).no_signal.all()
    assert has(days[0], ALARM).any() and 0 < has(days[0], GATE_OPEN).mean() < 0.9
    np.testing.assert_array_equal(*days)


@pytest.mark.slow
def test_the_shipped_detector_finds_a_real_seizure_on_each_of_ten_days_and_nothing_else():
    """The hour is one patient's own, with its seizure at 2,996 to 3,036 s."""
    model = edge.load_model("builtin:scalp-v3")
    hour = counts_of(real("daily-life/hours/chb01/01.edf"), data_of(model))
    stream = model.stream()
    for number in range(240):
        frames = stream.push(hour)
        [(onset_s, duration_s)] = frames.events()
        assert 2996 < onset_s - frames.first / 2 < 3016
        assert duration_s < 240
        if number == 100:
            assert stream.push(np.full(250 * 36_000, MISSING, np.int32)).no_signal.all()
