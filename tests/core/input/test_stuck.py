"""A buffer that repeats is no signal."""

import numpy as np
import pytest

from edge.device.conformance.signals import Signals, costly, flat_and_stuck
from edge.device.conformance.trial import Trial
from edge.device.processor.core import Core
from edge.device.processor.machine import Host
from edge.model.state import state_fields
from edge.native.runtime import model_from
from support.models import assert_equals_twin, background, detector, tone, two_levels


def frozen(rate, block, seconds=20):
    """Microvolts that repeat a block from 10 s on, and are live again for the last 10 s."""
    signal = background(seconds + 20, rate, seed=block) + 15_000
    start, end = 10 * rate, (10 + seconds) * rate
    signal[start:end] = np.resize(signal[start - block : start], end - start)
    return signal


def assert_stuck_from_10_to_30_s(frames):
    assert set(frames.cause[2 * 15 : 2 * 30]) == {"stuck"}
    assert not frames.no_signal[: 2 * 10].any()
    assert not frames.no_signal[2 * 32 :].any()


@pytest.mark.parametrize("rate", [100, 125, 250, 500])
def test_a_block_of_any_length_up_to_half_a_second_is_found(rate):
    model = model_from(two_levels(rate))
    for block in range(3, rate // 2 + 1):
        frames = model.run(model.to_counts(frozen(rate, block)))
        assert frames.no_signal[2 * 15 : 2 * 30].all(), block
        if block > 8:  # a shorter one may hold too little to be more than flat
            assert_stuck_from_10_to_30_s(frames)


@pytest.mark.parametrize(("rate", "block"), [(250, 64), (255, 127), (2000, 333)])
def test_it_matches_the_twin(rate, block):
    data = two_levels(rate)
    assert_equals_twin(data, model_from(data).to_counts(frozen(rate, block)))


@pytest.mark.parametrize("rate", [128, 173.61, 256, 1000])
def test_it_is_still_found_after_resampling(rate):
    model = model_from(two_levels(250))
    for block in (17, 37, 64, int(rate / 2)):
        signal = frozen(round(rate), block)
        assert_stuck_from_10_to_30_s(model.run(model.to_counts(signal, rate)))


def test_format_2_keeps_its_samples_and_its_frames():
    old, new = model_from(detector()), model_from(two_levels())
    assert not old.run(old.to_counts(frozen(256, 100), 256)).no_signal.any()
    live = background(30, 256)
    np.testing.assert_array_equal(old.to_counts(live, 256), new.to_counts(live, 256))


@pytest.mark.parametrize("uv_per_count", [0.022352, 0.488, 4.0])
@pytest.mark.parametrize("hum_uv", [0, 1000])
def test_quiet_eeg_is_not_stuck_under_exact_hum_or_in_coarse_steps(uv_per_count, hum_uv):
    model = model_from(two_levels(signal={"uv_per_count": uv_per_count}))
    signal = background(1200, size=5) + tone(1200, 50, hum_uv)
    assert "stuck" not in model.run(model.to_counts(signal)).cause


@pytest.mark.parametrize("rate", [125, 250, 256, 500])
def test_input_that_nearly_repeats_gets_the_twins_lag(rate):
    """A frame shows the lag only if it holds twice running, but a state shows it at once."""
    model = model_from(data := two_levels(rate))
    t, lags = Trial(model, Core(model, Host())), set()
    t.open()
    [field] = [each for each in state_fields(data) if each.name == "stuck_lag"]
    s = Signals(data)
    for stretch in (*flat_and_stuck(s), *costly(s)):
        t.push(stretch)
        lags |= set(found := field.read(t.state()))
        assert found == (t.twin.contact.stuck.lag,)
    assert len(lags) > 5
