"""The outlier that follows a frame with no signal, which release 1.3 counted as the least score."""

from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.model.format import NEVER
from edge.model.frames import GATE_OPEN, LEAD_OFF, MISSING, NO_SIGNAL, OUTLIER, has
from edge.native.runtime import model_from, replay_alarm
from edge.reference.pipeline import Twin
from support.models import (
    RAIL,
    assert_equals_twin,
    detector,
    eeg,
    flickering,
    on_line_length,
    plain,
    two_levels,
    with_muscle,
    with_trees,
)

FLAGS = {"x": GATE_OPEN | OUTLIER, "o": OUTLIER, ".": 0, "_": NO_SIGNAL}


def evidence_for(pattern, data):
    """Each frame that counts takes it half of the way to 4096 if it has a score, and else to 0."""
    data = data.extended(smoothing_q8=128, least_score=0, most_score=4096)
    flags = np.array([FLAGS[letter] for letter in pattern])
    return replay_alarm(model_from(data), flags, np.full(len(flags), 4096))[1].tolist()


def as_release_1_3(data, counts):
    return Twin(data, as_release_1_3=True).push(counts)[0]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("x_o", [2048, 1024, 1024]),
        ("x___ox", [2048, 1024, 512, 256, 256, 3976]),
        ("x___xo", [2048, 1024, 512, 256, 3856, 3976]),
        ("x___.x", [2048, 1024, 512, 256, 16, 2056]),
        ("x___oo", [2048, 1024, 512, 256, 256, 128]),
        ("x_.o", [2048, 1024, 512, 256]),
        ("x______.o", [2048, 1024, 512, 256, 128, 64, 32, 2, 0]),
    ],
)
def test_only_an_unclassified_outlier_just_after_no_signal_waits_for_a_score(pattern, expected):
    assert evidence_for(pattern, with_muscle()) == expected


def test_in_format_3_it_still_counts_as_the_least_score():
    assert evidence_for("x___ox", two_levels()) == [2048, 1024, 512, 256, 16, 2056]


@pytest.mark.parametrize(("count", "length_s"), [(LEAD_OFF, 0.004), (RAIL, 0.2), (MISSING, 2)])
def test_it_is_as_in_the_twin_and_in_a_replay_of_the_alarm(count, length_s):
    data, counts = on_line_length(with_muscle()), flickering(count, length_s)
    records = assert_equals_twin(data, counts)
    replayed = replay_alarm(model_from(data), records["flags"], records["score"])[0]
    np.testing.assert_array_equal(replayed, records["flags"])
    assert np.any(records != as_release_1_3(data, counts))


def test_the_classifiers_rows_and_scores_stay_those_of_release_1_3():
    """While no warning holds the baseline. So training gives the same trees."""
    data, counts = replace(with_trees(with_muscle()), threshold=NEVER), flickering(LEAD_OFF, 0.004)
    now, before = Twin(data).push(counts), Twin(data, as_release_1_3=True).push(counts)
    assert len(now[1]) > 20
    np.testing.assert_array_equal(now[1], before[1])
    np.testing.assert_array_equal(now[0]["score"], before[0]["score"])


def test_a_state_from_within_a_loss_of_signal_goes_on_to_the_same_frames():
    model, counts = edge.load_model("builtin:scalp-v3"), flickering(LEAD_OFF, 0.004)
    stream, parts = model.stream(), []
    for frame in counts.reshape(-1, 125):
        parts.append(stream.push(frame).records)
        stream = model.stream(stream.save())
    np.testing.assert_array_equal(np.concatenate(parts), model.run(counts).records)


def test_with_no_loss_of_signal_the_frames_are_those_of_release_1_3():
    data, counts = with_trees(with_muscle()), eeg(200, rate=250)
    records = model_from(data).run(counts).records
    assert not has(records, NO_SIGNAL).any()
    assert has(records, GATE_OPEN).sum() > 20
    np.testing.assert_array_equal(records, as_release_1_3(data, counts))


@pytest.mark.parametrize("make", [plain, detector, two_levels])
def test_older_formats_give_the_frames_of_release_1_3(make):
    data, counts = replace(with_trees(make()), threshold=0), flickering(MISSING, 2)
    np.testing.assert_array_equal(
        model_from(data).run(counts).records, as_release_1_3(data, counts)
    )
