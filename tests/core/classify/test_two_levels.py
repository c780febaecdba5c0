"""What format 3 adds to the alarm: suspects, sensitivity, and warnings that last."""

from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.model.format import Kind
from edge.model.frames import GATE_OPEN, LEAD_OFF, MISSING, NO_SIGNAL, SUSPECT, WARNING, has
from edge.model.levels import at_sensitivity, with_thresholds
from edge.native.library import core, status_name
from edge.native.runtime import model_from, replay_alarm
from edge.reference.pipeline import Twin
from support.models import (
    LEVELS,
    assert_equals_twin,
    background,
    detector,
    eeg,
    on_line_length,
    plain,
    rough,
    staged,
    two_levels,
    with_trees,
)

SCORES = {"W": 5000, "s": -20_000, "r": -50_000, "-": -70_000, ".": 0, "_": 0}
"""Above the warning, the suspect, the release, and none; a shut gate; no signal."""


def states(pattern, **levels):
    data = replace(
        two_levels().extended(smoothing_q8=256), warning_frames=3, levels=replace(LEVELS, **levels)
    )
    flags = [{".": 0, "_": NO_SIGNAL}.get(letter, GATE_OPEN) for letter in pattern]
    found, _ = replay_alarm(model_from(data), np.array(flags), [SCORES[x] for x in pattern])
    assert all(flag & SUSPECT for flag in found if flag & WARNING)
    return "".join("W" if f & WARNING else "s" if f & SUSPECT else "." for f in found)


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ("rs-r-...", ".sss...."),
        ("sW......", "sWWW...."),
        ("Wr-r---r", "WWWWWW.."),
        ("W________", "WWWWWWW.."),
        ("W___.___....", "WWWWWW......"),
        ("W_._._._._._", "WWWWWW......"),
        ("W__r__r__...", "WWWWWWWWW..."),
        ("W__W____....", "WWWWWWWWWW.."),
        ("s_____", "sss..."),
    ],
)
def test_suspects_warnings_and_what_keeps_a_warning_on(scores, expected):
    assert states(scores, blind_frames=4) == expected


def test_a_long_warning_bridges_a_longer_lull_up_to_a_limit():
    assert states("W" * 81 + "." * 30).count("W") == 81 + 2 + 10
    assert states("W" * 2000 + "." * 200).count("W") == 2000 + 2 + 94


def seizing(*stretches):
    """Counts of background whose size is so many times the usual, for so many seconds."""
    sizes = np.concatenate([np.full(seconds * 250, size) for size, seconds in stretches])
    return np.rint(sizes * background(len(sizes) / 250) / 0.022352).astype(np.int32)


def test_a_seizure_is_one_event_for_half_an_hour_where_format_2_drops_it():
    counts = seizing((1, 60), (5, 45 * 60))
    [(onset_s, duration_s)] = model_from(on_line_length(two_levels())).run(counts).events()
    assert 60 < onset_s < 66
    assert 1800 < duration_s < 1800 + 480
    [(_, duration_s)] = model_from(on_line_length(detector())).run(counts).events()
    assert duration_s < 400


def test_firmware_can_ask_whether_it_is_learning_and_how_long_the_warning_has_lasted():
    stream = model_from(on_line_length(two_levels())).stream()
    counts = seizing((1, 60), (5, 310), (1, 120))
    assert stream.learning
    frames = stream.push(counts[: 60 * 250])
    assert np.flatnonzero(frames.learning).tolist() == list(range(19))
    assert (stream.learning, stream.warning_s) == (False, 0)
    [(onset_s, _)] = stream.push(counts[60 * 250 : 370 * 250]).events()
    assert stream.warning_s == int(370 - onset_s)
    stream.push(counts[370 * 250 :])
    assert stream.warning_s == 0


def test_a_predictor_is_learning_until_its_curve_has_filled():
    stream = model_from(staged()).stream()
    stream.push(eeg(59.5))
    assert stream.learning
    stream.push(eeg(0.5))
    assert not stream.learning


@pytest.mark.parametrize("fault", [LEAD_OFF, MISSING, 0])
def test_a_seizure_that_lifts_an_electrode_at_its_onset_is_found_within_seconds(fault):
    counts = seizing((1, 60), (5, 60))
    counts[60 * 250 : 72 * 250] = fault
    data = on_line_length(two_levels())
    assert_equals_twin(data, counts)
    [(onset_s, _)] = model_from(data).run(counts).events()
    assert 72 < onset_s <= 75


@pytest.mark.parametrize("lifted_s", [100, 200])
def test_no_signal_holds_a_warning_for_two_minutes(lifted_s):
    counts = seizing((1, 60), (5, 30 + lifted_s + 40))
    counts[90 * 250 : (90 + lifted_s) * 250] = LEAD_OFF
    data = on_line_length(two_levels())
    assert_equals_twin(data, counts)
    [(onset_s, duration_s)] = model_from(data).run(counts).events()
    if lifted_s < 120:
        assert onset_s + duration_s == len(counts) / 250
    else:
        assert 90 + 120 + 13 < onset_s + duration_s < 90 + 120 + 13 + 20


@pytest.mark.parametrize(("fault", "samples", "period_s"), [(LEAD_OFF, 1, 10), (MISSING, 50, 30)])
def test_a_flicker_holds_a_warning_no_longer_and_the_next_seizure_is_new(fault, samples, period_s):
    counts = seizing((1, 60), (5, 200), (1, 600), (5, 40))
    for start in range(255 * 250, len(counts), period_s * 250):
        counts[start : start + samples] = fault
    data = on_line_length(two_levels())
    assert_equals_twin(data, counts)
    [(onset_s, duration_s), (next_s, _)] = model_from(data).run(counts).events()
    assert 260 + 120 < onset_s + duration_s < 260 + 120 + 15 + 47 + period_s
    assert 860 < next_s < 875


@pytest.mark.parametrize("rate", [100, 250, 255, 1000])
def test_rough_signal_matches_the_twin(rate):
    data, counts = with_trees(two_levels(rate)), rough(420, rate)
    evidence = model_from(data).run(counts).running_mean * data.score_scale
    data = with_thresholds(data, *np.quantile(evidence, [0.96, 0.8]).astype(int).tolist())
    counts[330 * rate : 395 * rate] = LEAD_OFF
    records = assert_equals_twin(data, counts)
    assert has(records, SUSPECT).sum() > has(records, WARNING).sum() > 0


@pytest.mark.parametrize("step", [-2, -1, 1, 2])
def test_a_step_gives_the_twins_frames_and_those_of_the_tools_own_copy(step):
    data, counts = replace(with_trees(two_levels()), threshold=0), rough(330, 250)
    stream, twin = model_from(data).stream(), Twin(data)
    stream.set_sensitivity(step)
    twin.alarm.sensitivity = step
    records = stream.push(counts).records
    np.testing.assert_array_equal(records, twin.push(counts)[0])
    np.testing.assert_array_equal(
        records, model_from(at_sensitivity(data, step)).run(counts).records
    )
    assert not np.array_equal(records, model_from(data).run(counts).records)


def test_switching_forgets_nothing_and_the_step_is_saved():
    data = replace(on_line_length(two_levels()), threshold=85_000)
    model, counts = model_from(data), seizing((1, 60), (5, 30))
    stream = model.stream()
    stream.push(counts[: 60 * 250])
    usual = stream.save()
    stream.set_sensitivity(-1)
    assert not model.stream(stream.save()).push(counts[60 * 250 :]).warning.any()
    stream.set_sensitivity(0)
    assert stream.save() == usual
    assert stream.push(counts[60 * 250 :]).warning.any()


@pytest.mark.parametrize(
    ("make", "step", "status"),
    [
        (two_levels, 3, "EDGE_ERROR_INVALID"),
        (two_levels, -3, "EDGE_ERROR_INVALID"),
        (detector, 1, "EDGE_ERROR_UNSUPPORTED"),
        (plain, -1, "EDGE_ERROR_UNSUPPORTED"),
        (plain, 0, "EDGE_OK"),
    ],
)
def test_a_step_that_the_model_lacks_is_refused(make, step, status):
    stream = model_from(make()).stream()
    assert status_name(core()[1].edge_set_sensitivity(stream._edge, step)) == status
    if step:
        with pytest.raises(edge.EdgeError, match="sensitivity"):
            stream.set_sensitivity(step)


def test_before_format_3_a_suspect_is_a_warning_and_the_frames_have_no_such_flag():
    frames = model_from(on_line_length(detector())).run(seizing((1, 60), (5, 20)))
    assert frames.warning.any()
    np.testing.assert_array_equal(frames.suspect, frames.warning)
    assert not has(frames.records, SUSPECT).any()


def test_format_3_is_for_the_relative_family_alone():
    with pytest.raises(edge.ModelError, match="INVALID"):
        model_from(replace(staged(), levels=LEVELS, classifier=Kind.GATE))
