from dataclasses import replace

import numpy as np
import pytest

from edge.model.frames import ALARM, GATE_OPEN, MISSING, has
from edge.native.runtime import model_from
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
