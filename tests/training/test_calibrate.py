"""Moving a finished model to a budget, and what is said about it."""

import json

import numpy as np
import pytest

import edge
from edge.native.runtime import data_of
from edge.training.thresholds.calibration import most_by_chance
from support.cli import edge as command
from support.cli import edge_json, warned
from support.files import write_edf
from support.models import background, tone
from support.wearer import night, seizure, write_night

MODEL = "builtin:scalp-v2"


def restless(events, hours=8):
    """No seizure, but now and then a short rhythm like one."""
    signal = np.tile(background(600), 6 * hours)
    for number, seconds in enumerate(np.linspace(10, 20, events).astype(int).tolist()):
        start = (number + 1) * len(signal) // (events + 1)
        signal[start : start + seconds * 250] += seizure(seconds, 80, 9, 6, seed=number)
    return edge.Recording(signal, 250)


@pytest.mark.parametrize("model", ["builtin:scalp", MODEL])
@pytest.mark.parametrize("onsets_s", [[9000], [9000, 20_000]])
def test_a_seizure_or_two_without_a_label_in_one_night_move_nothing(model, onsets_s):
    with warned("too few"):
        result = edge.calibrate(
            model, edge.Recording(night(8 * 3600, onsets_s), 250), max_false_alarms_per_day=1
        )
    assert bytes(result.model) == bytes(edge.load_model(model))
    assert [round(event.onset_s, -2) for event in result.false_alarm_events] == onsets_s
    assert "edge review" in str(result)
    assert "stays as it is" in str(result)


def test_chance_is_the_95th_percentile_of_the_poisson_law_and_never_under_two():
    assert [most_by_chance(24, hours) for hours in (0.01, 1, 4, 10)] == [2, 3, 8, 15]


def test_a_count_beyond_chance_raises_the_threshold_and_says_what_that_costs():
    recording = restless(20)
    with warned("stricter, and will miss more seizures"):
        result = edge.calibrate(MODEL, recording, max_false_alarms_per_day=12)
    assert result.enough_hours
    assert result.false_alarms_before > 8
    assert result.false_alarms <= 3
    assert len(edge.run(result.model, recording).events) == result.false_alarms
    assert result.test_data.seizures_found < result.test_data.seizures_found_before
    old, new = data_of(edge.load_model(MODEL)), data_of(result.model)
    assert new.tables == old.tables
    assert new.levels.suspect_thresholds == old.levels.suspect_thresholds
    carried = new.notes["track_record"]["steps"][2]["warning"]
    assert carried["seizures_found"] == result.test_data.seizures_found


def test_with_too_few_hours_it_rises_only_until_chance_explains_the_rest():
    with warned("too few"):
        result = edge.calibrate(
            MODEL, restless(12, hours=2), max_false_alarms_per_day=1, max_suspects_per_day=24
        )
    assert result.false_alarms == 2
    assert result.false_suspects == 5


def test_a_model_of_format_2_is_moved_too():
    signal = np.tile(background(600), 48)
    for number, size in enumerate(np.linspace(14, 40, 24)):
        start = (number + 1) * 1000 * 250
        signal[start : start + 12 * 250] += tone(12, 5, size)
    recording = edge.Recording(signal, 250)
    with warned("stricter"):
        result = edge.calibrate("builtin:scalp", recording, max_false_alarms_per_day=12)
    assert result.false_alarms_before > 8 > 4 > result.false_alarms > 0
    old, new = (edge.run(m, recording).frames.log_odds for m in ("builtin:scalp", result.model))
    np.testing.assert_array_equal(old, new)


def test_too_few_hours_are_said_to_be_and_never_lower_the_threshold(tmp_path):
    path = write_edf(tmp_path / "nap.edf", {"T3": background(600)}, 250)
    flags = ("-o", tmp_path / "a.edge", "--max-false-alarms-per-day", 2, "--json")
    result = command("calibrate", MODEL, path, *flags)
    found = json.loads(result.out)
    assert "too few" in result.err
    assert (found["enough_hours"], found["hours_needed"]) == (False, 36)
    assert found["probability"] == found["probability_before"]


def test_each_command_says_why_two_warnings_are_one_false_alarm(tmp_path):
    path = write_night(tmp_path / "a.edf", 600, [200, 320])
    assert len(edge_json("run", MODEL, path)["events"]) == 2
    budget = ("-o", tmp_path / "a.edge", "--max-false-alarms-per-day", 2)
    for words in (("run",), ("evaluate",), ("calibrate", *budget)):
        assert "under 90 s apart" in command(words[0], MODEL, path, *words[1:]).out


def test_evaluate_names_each_false_alarm_and_miss(tmp_path):
    first = write_night(tmp_path / "a.edf", 900, [200, 600], annotations=[(600, 40, "seizure")])
    second = write_night(tmp_path / "b.edf", 300, annotations=[(100, 20, "seizure")])
    scores = edge_json("evaluate", MODEL, tmp_path)
    [false], [missed] = scores["false_alarm_events"], scores["missed_seizures"]
    onset_s = edge_json("run", MODEL, first)["events"][0]["onset_s"]
    assert (false["file"], false["onset_s"]) == (str(first), onset_s)
    assert (missed["file"], missed["onset_s"], missed["duration_s"]) == (str(second), 100, 20)
    printed = command("evaluate", MODEL, tmp_path).out
    assert all(
        words in printed for words in (str(first), str(second), "1.8 to 401 false alarms a day")
    )


def test_a_predictors_mistakes_are_as_many_as_their_scores_say(demo_run, small_cohort):
    scores = edge.evaluate(demo_run / "model.edge", small_cohort)
    assert len(scores.false_alarm_events) == scores.false_alarms
    assert len(scores.missed_seizures) == scores.seizure_count - scores.seizures_found
    assert all(event.onset_s >= 0 for event in scores.false_alarm_events + scores.missed_seizures)
