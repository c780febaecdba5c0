"""builtin:scalp on real EEG, and under what front ends do to it."""

import numpy as np
import pytest
from robustness import AS_RECORDED, FRONT_ENDS, LEAD_IN, hum_alone, read_people, score

import edge
from edge.model.frames import LEAD_OFF, MISSING
from edge.native.runtime import model_from
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, real
from support.files import write_edf
from support.models import RAIL, background, staged, tone, with_trees


def test_it_warns_by_200_seconds_of_a_seizure_that_it_never_saw():
    events = edge_json("run", "builtin:scalp", real("scalp/temporal-seizure.edf"))["events"]
    assert 163 < events[0]["onset_s"] <= 200


@pytest.fixture(scope="module")
def onsets():
    people = read_people(real("scalp-seizures"), ["onsets"])
    return people, score(edge.load_model("builtin:scalp"), people, AS_RECORDED)


@pytest.mark.parametrize("condition", FRONT_ENDS, ids=lambda condition: condition.name)
def test_it_holds_up(onsets, condition):
    """tools/robustness.py makes the whole table."""
    people, (usually_found, usual_false_alarms) = onsets
    found, false_alarms = score(edge.load_model("builtin:scalp"), people, condition)
    assert found >= usually_found - 2 >= 40
    assert false_alarms <= usual_false_alarms + 2


def test_seizures_are_still_found_after_ten_minutes_of_lead_in(onsets):
    """The lead-in plays each artefact ten times more. The limit on its false alarms is today's
    count, which is no low rate: it only stops them from growing."""
    people, (usually_found, _) = onsets
    found, false_alarms = score(edge.load_model("builtin:scalp"), people, LEAD_IN)
    assert found >= usually_found - 2 >= 40
    assert false_alarms <= 8


@pytest.mark.parametrize("hertz", [49.8, 50.1, 59.9, 60.2])
def test_hum_alone_is_no_signal(hertz):
    assert hum_alone(hertz) >= 0.95


@pytest.mark.parametrize("seconds", [0.3, 3, 40, 400])
@pytest.mark.parametrize("fault", ["flat", "railed", "lost", "lead off", "hum"])
def test_neither_a_loss_of_contact_nor_its_return_warns(fault, seconds):
    """Contact comes back with another offset, and with half as much signal again."""
    model = edge.load_model("builtin:scalp")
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
    assert edge_json("run", "builtin:scalp", path)["no_signal_s"]["hum without EEG"] >= 28.5
    assert "hum without EEG" in command("run", "builtin:scalp", path).err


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
