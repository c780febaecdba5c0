"""What a model says of where it came from, and the recordings that it knows again."""

import json
import shutil
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest
from catboost import CatBoostClassifier

import edge
from edge.device.board.remote import as_uploaded
from edge.model.provenance import without_provenance
from edge.native.runtime import data_of, model_from
from edge.training.origins import origin_of
from support.cli import edge as command
from support.cli import edge_json, warned
from support.data import real
from support.files import write_edf
from support.wearer import night, write_night

MODEL = "builtin:scalp-v3"
MARKS = [(100, 40, "seizure"), (300, 40, "seizure")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward-seven")
    for seed, name in enumerate(("Okafor", "Lindqvist")):
        write_night(folder / f"{name}/{name}-night.edf", 400, [100, 300], seed, annotations=MARKS)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    named = {"train_dir": str(folder), "name": "Okafor", "metadata": {"Lindqvist": "ward"}}
    classifier = CatBoostClassifier(8, depth=3, loss_function="CrossEntropy", **named)
    return edge.train(folder, task="detect", classifier=classifier, seed=7, jobs=1)


def test_it_records_the_release_the_seed_and_the_settings_as_used(run, tmp_path):
    run.save(tmp_path)
    record = edge_json("inspect", tmp_path / "model.edge")["provenance"]
    assert (record["made_by"], record["seed"], record["parent"]) == ("train", 7, None)
    assert (record["release"], len(record["recordings"])) == (version("seizure-edge"), 2)
    used = record["settings"]["training"]
    assert (used["trees"], used["depth"], used["split"]) == (8, 3, "patient")
    assert used["parameters"]["loss_function"] == "CrossEntropy"
    assert "on 2 recordings, with seed 7" in command("inspect", tmp_path / "model.edge").out


def test_it_holds_no_name_or_path_and_reaches_neither_a_library_nor_a_board(run, tmp_path):
    for word in (b"Okafor", b"Lindqvist", b"ward", b"night"):
        assert word not in bytes(run.model)
    bare = model_from(without_provenance(data_of(run.model)))
    assert as_uploaded(run.model) == bytes(bare) != bytes(run.model)
    files = []
    for name, model in (("a", run.model), ("b", bare)):
        edge.compile_model(model, tmp_path / name)
        files.append([p.read_bytes() for p in sorted((tmp_path / name).rglob("*")) if p.is_file()])
    assert files[0] == files[1]


def test_it_knows_a_recording_again_in_another_form_and_no_other(run, folder, tmp_path):
    original = folder / "Okafor/Okafor-night.edf"
    read = edge.read_recording(original)
    shutil.copy(original, tmp_path / "renamed.edf")
    np.save(tmp_path / "millivolts.npy", read.microvolts / 1000)
    write_night(tmp_path / "new.edf", 400, [100, 300], seed=5, annotations=MARKS)
    with warned("renamed.edf"):
        assert edge.evaluate(run, tmp_path / "renamed.edf").seen_in_training
    assert edge.evaluate(run, tmp_path / "millivolts.npy", rate=250, unit="mV").seen_in_training
    assert edge.evaluate(run, {"x": read}).seen_in_training == ["recording 1 of x"]
    assert edge.evaluate(run, tmp_path / "new.edf").seen_in_training == []


def test_a_child_knows_its_parents_recordings_and_its_own_on_any_channel(run, folder, tmp_path):
    pairs = {"T3-T5": night(1000, [100, 300, 500, 700, 900], 3), "T4-T6": night(1000, seed=4)}
    calm = write_edf(tmp_path / "calm.edf", pairs, 250)
    own = write_night(tmp_path / "own.edf", 600, [100, 450], seed=6, annotations=MARKS[:1])
    calibrated = edge.calibrate(run, calm, max_false_alarms_per_day=9, channel="T3-T5")
    last = edge.adapt(edge.personalize(calibrated, own, seed=np.int64(3)), model_rate=200)
    lineage = origin_of(last.model).lineage
    assert [each.made_by for each in lineage] == ["adapt", "personalize", "calibrate", "train"]
    assert (lineage[1].seed, lineage[3].id) == (3, f"{run.model.id:08x}")
    assert len(edge.evaluate(last, folder, own).seen_in_training) == 3
    assert edge.evaluate(last, calm, channel="T4-T6").seen_in_training == [str(calm)]


@pytest.mark.parametrize(
    ("model", "saw_the_hour"), [("builtin:scalp", False), ("builtin:scalp-v2", True), (MODEL, True)]
)
def test_the_built_in_models_and_their_children_know_their_recordings(model, saw_the_hour):
    child = edge.adapt(model, model_rate=200).model
    assert len(json.dumps(data_of(child).notes["provenance"])) < 300
    seizure, hour = real("scalp-seizures/siena/PN03/PN03-2.edf"), real("daily-life/hours")
    assert edge.evaluate(child, seizure, channel="T3-T5").seen_in_training == [str(seizure)]
    assert bool(edge.evaluate(model, hour).seen_in_training) == saw_the_hour
    assert edge.evaluate(model, real("scalp/temporal-seizure.edf")).seen_in_training == []


def test_no_significance_is_claimed_on_what_either_model_learnt_from(run, folder, tmp_path):
    blind = model_from(replace(data_of(edge.load_model(MODEL)), threshold=2**30))
    new = write_night(tmp_path / "new.edf", 400, [100, 300], seed=5, annotations=MARKS)
    for first, second in ((run, blind), (blind, run)):
        seen = edge.evaluate(first, folder, against=second)
        assert len(seen.gained + seen.lost) == 4
        assert seen.to_dict()["against"]["seizures_p"] is None
        assert "p =" not in str(seen)
        assert "Okafor-night.edf" in str(seen)
    mixed = edge.evaluate(run, folder, new, against=blind)
    assert (len(mixed.gained), mixed.against.seizures_p) == (6, 0.5)  # of the two that are new
    assert "Chance could explain that (p = 0.5), unless" in str(
        edge.evaluate(run, new, against=blind)
    )


def test_a_predictor_is_not_said_to_beat_chance_on_what_it_was_fitted_to(demo_run, small_cohort):
    model = demo_run / "model.edge"
    assert edge.evaluate(model, small_cohort).p_value > 0
    fitted = edge.calibrate(model, small_cohort, max_false_alarms_per_day=9)
    scores = edge.evaluate(fitted, small_cohort)
    assert scores.to_dict()["p_value"] is None
    assert "than chance" not in str(scores)


@pytest.mark.parametrize("spoilt", [None, 3, {"id": 1}, {"id": "0", "recordings": [[]]}, {"x": 1}])
def test_a_model_with_no_sound_record_is_not_said_to_have_seen_nothing(folder, spoilt):
    data = data_of(edge.load_model(MODEL))
    model = model_from(replace(data, threshold=1, notes=data.notes | {"provenance": spoilt}))
    with warned("does not say all that it learnt from"):
        assert edge.evaluate(model, folder).seen_in_training is None


def test_a_model_that_was_patched_keeps_the_record_only_as_its_parents(run):
    patched = origin_of(model_from(replace(data_of(run.model), threshold=12345)))
    assert (patched.made_by, patched.parent) == (None, origin_of(run.model))
