"""The spectrum over its own baseline, a blocked amplifier, and the end of a warning."""

from dataclasses import replace

import numpy as np
import pytest

from edge.model.frames import GATE_OPEN, OUTLIER, SUSPECT, WARNING
from edge.model.row import columns
from edge.native.runtime import model_from, replay_alarm
from edge.reference.classify.alarm import Alarm
from edge.reference.pipeline import Twin
from support.models import (
    OPEN,
    assert_equals_twin,
    background,
    on_line_length,
    rough,
    run,
    tone,
    two_levels,
    with_muscle,
    with_trees,
)


def counts(microvolts):
    return model_from(with_muscle()).to_counts(microvolts)


def last_features(microvolts):
    """In octaves."""
    data = with_muscle(gate=OPEN)
    row = run(data, counts(microvolts))[1][-1] / 256
    return {column.name: value for column, value in zip(columns(data), row, strict=True)}


def line_rise(data, microvolts):
    return assert_equals_twin(data, counts(microvolts))["trend"][:, 2] / 256


@pytest.mark.parametrize("rate", [250, 125, 100])
def test_it_is_as_in_the_twin_through_every_fault(rate):
    records = assert_equals_twin(with_trees(with_muscle(rate)), rough(420, rate))
    assert np.count_nonzero(records["flags"] & GATE_OPEN) > 20


def test_a_small_rhythm_stands_out_from_a_larger_alpha_and_loudness_does_not():
    calm, later = background(120) + tone(120, 10, 40), np.arange(120 * 250) > 80 * 250
    usual, louder = last_features(calm), last_features(calm * (1 + 2 * later))
    theta = last_features(calm + tone(120, 6, 25) * later)
    assert 2 ** theta["peak_frequency_mean4s"] / 2 == pytest.approx(10, rel=0.05)
    assert theta["new_peak_height_mean4s"] > usual["new_peak_height_mean4s"] + 1
    assert louder["mean_rise_mean4s"] == pytest.approx(np.log2(3), abs=0.2)
    for name in ("new_peak_height_mean4s", "shape_change_mean4s", "extra_rise_5-8Hz_mean32s"):
        assert louder[name] == pytest.approx(usual[name], abs=0.15), name


@pytest.mark.parametrize("blocked_s", [(0, 30), (12, 20), (12, 40), (100, 130)])
def test_a_blocked_amplifier_leaves_no_baseline_that_is_too_low(blocked_s):
    signal, (start_s, end_s) = background(blocked_s[1] + 30), blocked_s
    signal[start_s * 250 : end_s * 250] = np.random.default_rng(0).normal(
        0, 1.5, (end_s - start_s) * 250
    )
    assert abs(line_rise(with_muscle(), signal)[-30:].mean()) < 0.2
    if start_s == 0:
        assert line_rise(two_levels(), signal)[-30:].mean() > 0.2


def test_an_amplifier_that_clips_does_not_raise_a_young_baseline():
    signal = background(60)
    signal[12 * 250 : 40 * 250] += tone(28, 3, 5950)
    assert abs(line_rise(with_muscle(), signal)[-20:].mean()) < 0.2
    assert line_rise(two_levels(), signal)[-20:].mean() < -0.2


def test_the_classifier_runs_once_a_second_and_its_score_stands_in_between():
    signal = background(100) * np.where(np.arange(25_000) > 15_000, 4, 1)
    frames = model_from(on_line_length(with_muscle())).run(counts(signal))
    assert frames.gate_open[140:].mean() == 0.5
    assert frames.alarm[140:].all()
    assert frames.running_mean[-4:] == pytest.approx(90_000 / 8192, rel=0.01)


def test_weak_evidence_keeps_a_warning_on_only_for_a_while_after_stronger():
    data = replace(with_muscle().extended(smoothing_q8=256), warning_frames=3)
    data = replace(data, format4=replace(data.format4, weak_frames=6))
    scores = np.array([1, *[-40_000] * 4, -10_000, *[-20_000] * 2, *[-40_000] * 10])
    flags = np.full(len(scores), GATE_OPEN | OUTLIER)
    found, twin = replay_alarm(model_from(data), flags, scores)[0], Alarm(data)
    assert found.tolist() == [
        GATE_OPEN | OUTLIER | twin.step(GATE_OPEN | OUTLIER, s) for s in scores
    ]
    assert (found & WARNING != 0).tolist() == [True] * 16 + [False] * 2
    assert not found[-1] & SUSPECT
    before = replay_alarm(model_from(replace(data, format4=None)), flags, scores)[0]
    assert np.all(before & WARNING)


@pytest.mark.parametrize("how", ["recover", "resume"])
@pytest.mark.parametrize(
    ("saved_by", "taken_by"),
    [(with_muscle, with_muscle), (two_levels, with_muscle), (with_muscle, two_levels)],
)
def test_its_baselines_are_handed_on_as_in_the_twin(how, saved_by, taken_by):
    before, after = counts(background(60)), counts(1.7 * background(40, seed=1))
    stream, earlier = model_from(saved_by()).stream(), Twin(saved_by())
    stream.push(before)
    earlier.push(before)
    twin = Twin(data := with_trees(taken_by()))
    getattr(twin, how)(earlier)
    found = getattr(model_from(data), how)(stream.save()).push(after)
    np.testing.assert_array_equal(found.records, twin.push(after)[0])
    assert found.gate_open.any() == (how == "recover")
