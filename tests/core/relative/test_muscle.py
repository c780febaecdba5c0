"""The path for muscle. All the muscle and chewing here are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from edge.model.format import NEVER
from edge.model.frames import MISSING
from edge.model.levels import at_sensitivity
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import model_from
from edge.simulation.muscle import chewing, contraction
from support.cli import warned
from support.models import assert_equals_twin, background, tone, with_muscle

FRONT_ENDS = {
    "ADS1299": Sampling(250, 22_352, 24),
    "MAX30003": Sampling(250, 95_367, 18),
    "12 bits": Sampling(256, 488_000, 12),
    "125 Hz": Sampling(125, 22_352, 24),
    "1 kHz": Sampling(1000, 195_000, 16),
}


def deaf(front_end="ADS1299"):
    """Its trees never warn."""
    data = replace(with_muscle(), threshold=NEVER - 20_000)
    data = replace(
        data, levels=replace(data.levels, suspect_thresholds=(NEVER,) * 5, release=NEVER)
    )
    return adapted(data, FRONT_ENDS[front_end])


def counts(data, added, after_s=60):
    """A minute of calm, and then that on top of it."""
    signal = background(60 + len(added) / data.rate_hz + after_s, data.rate_hz)
    signal[60 * data.rate_hz :][: len(added)] += added
    return model_from(data).to_counts(signal)


def tonic(seconds, size, rate=250, seed=0):
    return size * contraction(np.random.default_rng(seed), seconds * rate, rate)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_half_a_minute_of_it_warns_once_as_in_the_twin(front_end):
    data = deaf(front_end)
    samples = counts(data, tonic(30, 300, data.rate_hz))
    assert_equals_twin(data, samples)
    frames = model_from(data).run(samples)
    [(onset_s, duration_s)] = frames.events()
    assert 75 <= onset_s <= 80
    assert onset_s + duration_s < 110
    assert frames.muscle[frames.warning][0]


@pytest.mark.parametrize(
    ("front_end", "size"), [("12 bits", 1250), ("MAX30003", 8000), ("ADS1299", 9000)]
)
def test_it_warns_through_clipping_that_leaves_the_trees_no_signal(front_end, size):
    data = deaf(front_end)
    samples = counts(data, tonic(30, size, data.rate_hz))
    assert_equals_twin(data, samples)
    frames = model_from(data).run(samples)
    assert frames.no_signal[122:180].mean() > 0.8
    assert 75 <= frames.events()[0][0] <= 80


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("hertz", [49.6, 50, 50.2, 59.7, 60, 60.4])
def test_hum_of_any_size_does_not_set_it_off(front_end, hertz):
    data = deaf(front_end)
    for size in np.geomspace(300, 300_000, 22):
        samples = counts(data, tone(40, hertz, size, data.rate_hz), after_s=0)
        assert not model_from(data).run(samples).muscle.any(), size


def test_clipped_hum_is_as_in_the_twin():
    data = deaf("12 bits")
    assert_equals_twin(data, counts(data, tone(20, 60.1, 1300, 256), after_s=5))


def test_it_is_found_under_hum():
    data = deaf()
    assert model_from(data).run(counts(data, tonic(30, 300) + tone(30, 50.1, 2000))).muscle.any()


def test_chewing_has_gaps_and_does_not_warn():
    data = deaf()
    for seed, size in enumerate(np.geomspace(50, 500, 20)):
        added = size * chewing(np.random.default_rng(seed), 120 * 250, 250)
        assert not model_from(data).run(counts(data, added)).muscle.any(), size


def test_a_clench_of_ten_seconds_does_not_warn_and_nor_does_faint_muscle():
    model = model_from(data := deaf())
    assert not model.run(counts(data, tonic(10, 500))).warning.any()
    assert not model.run(counts(data, tonic(90, 25))).warning.any()


def test_lost_samples_put_it_off_but_do_not_undo_it():
    samples = counts(data := deaf(), tonic(30, 300))
    samples[70 * 250 : 71 * 250] = MISSING
    assert_equals_twin(data, samples)
    assert 77 <= model_from(data).run(samples).events()[0][0] <= 82


def test_each_step_of_sensitivity_warns_sooner():
    samples, onsets_s = counts(data := deaf(), tonic(40, 300)), []
    for step in range(-2, 3):
        stream = model_from(data).stream()
        stream.set_sensitivity(step)
        frames = stream.push(samples)
        same = model_from(at_sensitivity(data, step)).run(samples)
        np.testing.assert_array_equal(frames.records, same.records)
        onsets_s.append(frames.events()[0][0])
    assert np.all(np.diff(onsets_s) < 0)


def test_it_warns_after_a_reset_in_the_middle():
    model = model_from(data := deaf())
    samples, stream = counts(data, tonic(40, 300)), model.stream()
    stream.push(samples[: 65 * 250])
    assert model.recover(stream.save()).push(samples[66 * 250 :]).muscle.any()


def test_a_rate_that_lacks_the_band_says_so():
    with warned("lack the band of muscle"):
        data = adapted(deaf(), Sampling(100, 22_352, 24))
    samples = counts(data, tonic(30, 300, 100))
    assert not assert_equals_twin(data, samples)["flags"].max() & 64
