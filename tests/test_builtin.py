"""The built-in detectors on real EEG, and under what front ends do to them."""

import hashlib

import numpy as np
import pytest
from robustness import AS_RECORDED, FRONT_ENDS, LEAD_IN, hum_alone, score
from scalp_sets import read_people

import edge
from edge.model.frames import LEAD_OFF, MISSING
from edge.native.runtime import model_from
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, real
from support.files import write_edf
from support.models import RAIL, background, staged, tone, with_trees

MODEL = "builtin:scalp-v3"


def test_the_first_detector_keeps_its_bytes_and_points_to_the_second():
    first = bytes(edge.load_model("builtin:scalp"))
    assert first == (ROOT / "tests/samples/detector-v2.edge").read_bytes()
    assert MODEL in command("inspect", "builtin:scalp").err
    assert command("inspect", MODEL).err == ""


@pytest.mark.parametrize("model", ["builtin:scalp", MODEL])
def test_it_warns_once_by_200_seconds_of_a_seizure_that_it_never_saw(model):
    result = edge_json("run", model, real("scalp/temporal-seizure.edf"))
    [warning], [suspect] = result["events"], result["suspects"]
    assert 163 < suspect["onset_s"] <= warning["onset_s"] <= 200


def test_the_second_keeps_its_bytes_and_the_third_warns_of_the_violent_seizure_that_it_missed():
    second = bytes(edge.load_model("builtin:scalp-v2"))
    assert hashlib.sha256(second).hexdigest().startswith("e5dcaf8d0017e409")
    violent = real("scalp-seizures/siena/PN03/PN03-2.edf"), "--channel", "T3-T5"
    older = command("run", "builtin:scalp-v2", *violent)
    assert MODEL in older.err and "0 warnings" in older.out
    [warning] = edge_json("run", MODEL, *violent)["events"]
    assert "muscle" in warning["path"]


def test_its_steps_of_sensitivity_are_printed_and_move_the_warning():
    assert "false a day" in command("inspect", MODEL).out
    path = real("scalp/temporal-seizure.edf")
    runs = [edge_json("run", MODEL, path, "--sensitivity", step) for step in (-2, 0, 2)]
    strict, usual, lenient = (run["events"][0]["onset_s"] for run in runs)
    assert strict > usual > lenient
    assert "no steps of sensitivity" in refusal("run", "builtin:scalp", path, "--sensitivity", 1)


def test_a_frozen_buffer_in_a_file_of_another_rate_is_no_signal():
    result = edge_json("run", MODEL, real("awkward/frozen-buffer/frozen.edf"))
    assert result["suspects"] == []
    assert 115 <= result["no_signal_s"]["stuck"] <= 120


@pytest.mark.long
def test_it_keeps_to_its_budgets_on_the_nights_that_it_learnt_from():
    scores = edge_json("evaluate", MODEL, real("daily-life/nights"))
    assert scores["false_alarms_per_day"] <= 2.4
    assert scores["suspect"]["false_alarms_per_day"] <= 10


@pytest.fixture(scope="module")
def onsets():
    people = read_people(real(""), ["scalp-seizures/onsets"])
    return people, score(edge.load_model(MODEL), people, AS_RECORDED)


@pytest.mark.parametrize("condition", FRONT_ENDS, ids=lambda condition: condition.name)
def test_it_holds_up(onsets, condition):
    """On its own training data, so only a change counts. tools/robustness.py makes the table on
    people who were held out, and test_detector.py holds its row for double gain."""
    people, (usually_found, usual_false_alarms) = onsets
    found, false_alarms = score(edge.load_model(MODEL), people, condition)
    assert found >= usually_found - 2 >= 40
    assert false_alarms == usual_false_alarms == 0


def test_ten_minutes_of_lead_in_lose_no_seizure_and_keep_to_the_budget(onsets):
    """The lead-in plays each artefact ten times more. At two a day, chance allows it 2."""
    people, (usually_found, _) = onsets
    found, false_alarms = score(edge.load_model(MODEL), people, LEAD_IN)
    assert found >= usually_found - 2 >= 40
    assert false_alarms <= 2


def test_resuming_at_twice_the_gain_alarms_no_more_than_a_cold_start(onsets):
    model, cold, resumed = edge.load_model(MODEL), 0, 0
    for recording in (each for own in onsets[0].values() for each in own):
        calm = model.to_counts(recording.microvolts[: round(250 * recording.seizures[0].onset_s)])
        stream = model.stream()
        stream.push(calm)
        cold += model.run(2 * calm).suspect.any()
        resumed += model.resume(stream.save()).push(2 * calm).suspect.any()
    assert resumed <= cold


@pytest.mark.parametrize("hertz", [49.8, 50.1, 59.9, 60.2])
def test_hum_alone_is_no_signal(hertz):
    assert hum_alone(hertz) >= 0.95


@pytest.mark.parametrize("seconds", [0.3, 3, 40, 400])
@pytest.mark.parametrize("fault", ["flat", "railed", "lost", "lead off", "hum"])
@pytest.mark.parametrize("name", ["builtin:scalp", MODEL])
def test_neither_a_loss_of_contact_nor_its_return_warns(name, fault, seconds):
    """Contact comes back with another offset, and with half as much signal again."""
    model = edge.load_model(name)
    eeg = edge.read_recording(min(real("scalp-seizures/ambulatory").rglob("*.edf")))
    counts = model.to_counts(eeg.microvolts[:60_000], eeg.rate_hz)
    start, end = 100 * 250, round((100 + seconds) * 250)
    assert not model.run(counts).warning.any()
    counts[end:] = 1.5 * counts[end:] + 1_000_000
    hum = model.to_counts(tone(seconds + 1, 50.1, 2000), 250)[: end - start]
    faults = {"flat": 0, "railed": RAIL, "lost": MISSING, "lead off": LEAD_OFF, "hum": hum}
    counts[start:end] = faults[fault]
    assert not model.run(counts).warning.any()


def test_run_names_the_cause_of_no_signal(tmp_path):
    signal = np.concatenate([background(30), tone(30, 50, 2000)])
    path = write_edf(tmp_path / "a.edf", {"T3": signal}, rate=250)
    assert edge_json("run", MODEL, path)["no_signal_s"]["hum without EEG"] >= 28.5
    assert "hum without EEG" in command("run", MODEL, path).err


@pytest.mark.parametrize(
    ("model", "flags", "words"),
    [
        (ROOT / "tests/samples/trees-v1.edge", ("--model-rate", 125), "format 1"),
        ("builtin:scalp", ("--model-rate", 64), "hum folds into the EEG"),
        ("builtin:scalp", ("--adc-bits", 12), "a seizure would rail"),
        ("builtin:scalp", ("--uv-per-count", 50), "quiet EEG is lost"),
    ],
)
def test_adapt_refuses_what_cannot_work(tmp_path, model, flags, words):
    assert words in refusal("adapt", model, "-o", tmp_path / "a.edge", *flags)
    assert not list(tmp_path.iterdir())


def test_adapting_warns_only_if_much_of_a_band_is_lost(tmp_path):
    (model := tmp_path / "wide.edge").write_bytes(bytes(model_from(with_trees(staged()))))
    for rate, warns in ((250, False), (200, True)):
        result = command("adapt", model, "-o", tmp_path / f"{rate}.edge", "--model-rate", rate)
        assert (result.status, "reads bands up to" in result.err) == (0, warns)
