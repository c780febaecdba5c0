"""Learning from side inputs, and seeing what a model saw."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from step_counter import day, outcome

import edge
from edge.model.side import SIDE_NONE, with_sides
from edge.native.runtime import data_of
from edge.training.examples.rows import examples_of
from edge.training.examples.sides import with_fair_sides
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import ROOT, real
from support.manual import blocks
from support.wearer import write_night

MODEL = "builtin:scalp-v3"


@pytest.mark.long
def test_a_step_counter_keeps_walking_out_and_noise_gains_nothing():
    found, walks = outcome("steps")
    assert found >= 6 and walks == 0
    found, walks = outcome("noise")
    assert walks / 12 >= found / 8 - 0.3
    assert outcome("steps, sensor dead")[0] >= outcome("not personalized")[0]


@pytest.mark.long
def test_a_model_that_was_trained_with_one_is_calibrated_and_verifies():
    people = {name: [day(seed, "steps")] for seed, name in enumerate("abcd")}
    settings = {"training": {"trees": 20}}
    run = edge.train(people, task="detect", side="steps", folds=2, config=settings, progress=False)
    assert run.model.side_names == ("steps",)
    # A fold learns from only four seizures, and the run's own model from all eight.
    assert run.test.seizures_found >= 4 and run.test.false_alarms <= 1
    new = edge.evaluate(run, {name: [day(seed, "steps")] for name, seed in (("e", 9), ("f", 10))})
    assert (new.seizures_found, new.false_alarms) == (4, 0)
    calibrated = edge.calibrate(run, day(9, "steps"), max_false_alarms_per_day=100)
    result = edge.verify(calibrated, day(9, "steps"), target="cortex-m4", seconds=260)
    assert (result.mismatches, result.inferences > 10) == (0, True)


def test_the_manuals_own_feature_on_real_eeg(tmp_path, monkeypatch, capsys):
    shutil.copy(real("scalp/temporal-seizure.edf"), tmp_path)
    monkeypatch.chdir(tmp_path)
    [example] = blocks(ROOT / "docs/side-inputs.md", "python")
    exec(example, {})
    assert ", 0 mismatches" in capsys.readouterr().out


def test_being_missing_tells_nothing_of_the_label():
    model = with_sides(data_of(edge.load_model(MODEL)), ["steps"])
    labels, rows = np.arange(8000) % 2, np.zeros((8000, 87), np.int16)
    rows[:, -3:] = np.where(labels, SIDE_NONE, 100)[:, None]
    with pytest.raises(edge.EdgeError, match=r"No seizure .* has the side input steps"):
        with_fair_sides(examples_of(rows, labels, "anna"), model, 0)
    rows[1, -3:] = 5
    fair = with_fair_sides(examples_of(rows, labels, "anna"), model, 0).rows[:, -1]
    assert [set(fair[labels == n]) for n in (0, 1)] == [{SIDE_NONE, 100}, {SIDE_NONE, 5}]
    missing = [np.mean(fair[labels == n] == SIDE_NONE) for n in (0, 1)]
    assert missing == pytest.approx([0.23, 0.23], abs=0.03)


def test_only_a_detector_of_format_4_takes_them(tmp_path):
    path = write_night(tmp_path / "a.edf", 60)
    assert "--task" in refusal("train", path, "-o", tmp_path / "run", "--side", "steps")
    flags = ("--side", "steps", "-o", tmp_path / "a.edge")
    assert "format 4" in refusal("personalize", "builtin:scalp-v2", path, *flags)


def test_the_features_are_written_with_their_names(tmp_path):
    path = write_night(tmp_path / "a.edf", 200, [100])
    edge_json("run", MODEL, path, "--features", tmp_path / "rows.csv")
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    frames = edge.run(MODEL, path).frames
    assert [float(row["time_s"]) for row in rows] == frames.time_s[frames.gate_open].tolist()
    assert set(edge_json("inspect", MODEL)["features"]) <= set(rows[0])
    assert max(int(row["amplitude_rise_mean4s"]) for row in rows) > 256


def test_a_plot_has_the_labels_of_the_data_sets_table(tmp_path):
    path = write_night(tmp_path / "anna/a.edf", 60)
    (tmp_path / "labels.csv").write_text("file,onset,end\nanna/a.edf,20,40\n")
    assert "labels.csv" in command("run", MODEL, path, "--plot", tmp_path / "a.png").err


def test_two_models_side_by_side_name_what_changed():
    siena = edge.open_dataset(real("scalp-seizures/siena"))
    one = replace(siena, entries=[e for e in siena.entries if e.patient.endswith("PN03")])
    result = edge.evaluate(MODEL, one, against="builtin:scalp-v2", channel="T3-T5")
    assert "PN03-2" in " ".join(each.file for each in result.gained)
    assert result.seizures_found - result.against.seizures_found == len(result.gained) - len(
        result.lost
    )
    back = edge.evaluate("builtin:scalp-v2", one, against=MODEL, channel="T3-T5")
    assert back.lost == result.gained and "seizure LOST" in str(back)
    assert all(each.why for each in back.lost) and "That shows nothing" in str(back)


def test_limits_make_it_exit_with_1(tmp_path):
    path = write_night(tmp_path / "a.edf", 600, [100, 400], annotations=[(100, 40, "seizure")])
    limits = {"--min-sensitivity": (1, 0), "--max-false-alarms-per-day": (100, 1)}
    for flag, (limit, status) in limits.items():
        assert command("evaluate", MODEL, path, flag, limit).status == status
    calm = write_night(tmp_path / "b.edf", 60)
    assert command("evaluate", MODEL, calm, "--min-sensitivity", 0.5).status == 1
    [alarm] = edge_json("evaluate", MODEL, path)["false_alarm_events"]
    assert alarm["why"].count("+") == 3
    assert "--against" in refusal("evaluate", MODEL, "builtin:scalp-v2", path)
