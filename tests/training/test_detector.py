"""Training and calibrating a detector on real scalp EEG."""

import json
from collections import Counter

import pytest
from hard_cases import lifted_electrode, long_seizures, louder_afterwards, louder_calm, movement
from robustness import DOUBLE_GAIN, score
from scalp_sets import (
    BACKGROUND,
    WHOLE_SEIZURES,
    WITH_SEIZURES,
    read_people,
    train_in_folds,
    unseen_people,
)
from temporal_pairs import on_temporal_pairs

import edge
from edge.common.console import reporting
from edge.model.levels import log_odds_at, thresholds_at, with_thresholds
from edge.model.settings import Labels, load_settings
from edge.native.runtime import data_of, model_from
from edge.recordings.recording import ReadOptions, Seizure
from edge.scoring.detection import detection_scores
from edge.scoring.outcome import as_suspects, counted_hours
from edge.scoring.timeline import EVERYTHING
from edge.simulation.movement import KINDS
from edge.training.classifiers.learning import learn
from edge.training.cohort import prepare
from edge.training.experiment import plan_for
from edge.training.origins import origin_of
from edge.training.planning.splits import Split
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import real
from support.files import noise, write_edf
from support.models import background, tone
from support.wearer import night


def scalp(*names):
    return [real(f"scalp-seizures/{name}") for name in names]


@pytest.mark.long
def test_the_model_cards_command_gives_the_shipped_detector_and_its_scores(subtests):
    """The training takes minutes, so its checks share it, and each is reported alone."""
    experiment = train_in_folds(real(""))
    with subtests.test("scores"):
        check_scores(experiment)
    with subtests.test("thresholds"):
        check_thresholds(experiment)
    with subtests.test("hard cases"):
        check_hard_cases(experiment)
    with subtests.test("bytes, with the versions of constraints.txt"):
        check_bytes(data_of(experiment.main.fit.model))
    with subtests.test("the record beside it"):
        trained = origin_of(experiment.main.fit.model)
        shipped = origin_of(edge.load_model("builtin:scalp-v3"))
        assert trained.recordings == shipped.recordings
        trained.settings["alarm"]["probability"] = shipped.settings["alarm"]["probability"]
        assert trained.settings == shipped.settings


def check_bytes(trained):
    """The shipped thresholds were set before the alarm was corrected."""
    shipped = edge.load_model("builtin:scalp-v3")
    thresholds = thresholds_at(data_of(shipped))
    assert (thresholds_at(trained), thresholds) == ((43179, -99288), (42046, -99937))
    assert model_from(with_thresholds(trained, *thresholds)).id == shipped.id


def check_scores(experiment):
    def scores(outcomes, *sets):
        return detection_scores([o for o in outcomes if not sets or o.timeline.source in sets])

    warnings, suspects = experiment.test, as_suspects(experiment.test)
    days, found = counted_hours(warnings) / 24, scores(warnings, "onsets", "siena")
    assert found.labelled_seizures == 68
    assert found.labelled_seizures_found >= 51
    assert found.median_delay_s <= 17
    assert scores(warnings).false_alarms / days <= 2.4
    assert scores(warnings, "whole-seizures").labelled_seizures_found >= 72
    assert scores(suspects, "onsets", "siena").labelled_seizures_found >= 62
    assert scores(suspects).false_alarms / days <= 10


def check_thresholds(experiment):
    """The shipped ones are within half a step of sensitivity of the folds' range."""
    shipped = experiment.main.fit.learnt.model
    folds = [tested.trained.fit.learnt.model for tested in experiment.tested]
    for level in (0, 1):
        own, *others = (log_odds_at(thresholds_at(m)[level], m) for m in (shipped, *folds))
        assert min(others) - 0.3 < own < max(others) + 0.3


def check_hard_cases(experiment):
    """Each person is scored by the model that did not learn from them."""
    hard = Counter()
    groups = [read_people(real(""), sets) for sets in (WITH_SEIZURES, BACKGROUND, [WHOLE_SEIZURES])]
    for model, (seizing, calm, whole) in unseen_people(experiment, groups):
        hard.update(louder_calm(model, seizing))
        hard.update(louder_afterwards(model, seizing))
        hard.update(on_temporal_pairs(model, real(""), {*seizing, *whole}))
        hard.update(long_seizures(model, seizing))
        hard.update(lifted_electrode(model, seizing))
        hard.update(movement(model, calm, 25))
        hard["double gain: found"] += score(model, seizing, DOUBLE_GAIN)[0]
        hard["double gain: false"] += score(model, calm, DOUBLE_GAIN)[1]
    assert hard["long: warn at 20 minutes"] >= 0.9 * hard["long: seizures"]
    assert hard["lifted: lost"] <= 6
    assert hard["violent: warn, after a calm minute"] == hard["violent: trials"] == 20
    assert hard["violent: warn, as evaluated"] >= 16
    assert hard["louder: warn"] <= hard["louder: stretches"] / 6
    assert hard["afterwards: end within 3 minutes"] >= 0.9 * hard["afterwards: warnings"]
    assert hard["double gain: found"] >= 51
    assert hard["double gain: false"] <= 10
    for kind in KINDS:
        assert hard[f"{kind}: warn"] <= hard[f"{kind}: bouts"] / 5


@pytest.mark.long
def test_new_peoples_seizures_in_folds_over_several_sets(tmp_path):
    flags = ("--task", "detect", "--folds", 3, "--max-false-alarms-per-day", 12)
    flags += ("--max-suspects-per-day", 36)
    sets = scalp("onsets", "siena", "headband")
    result = edge_json("train", *sets, "-o", tmp_path, "--model-rate", 250, *flags)
    test, line_length = result["test"], result["baselines"]["line_length"]
    assert test["labelled_seizures"] == 68
    assert test["suspect"]["labelled_seizures_found"] >= test["labelled_seizures_found"] >= 60
    assert test["labelled_seizures_found"] > line_length["labelled_seizures_found"]
    assert test["false_alarms"] <= 5
    assert test["false_alarms"] < test["suspect"]["false_alarms"]
    assert line_length["suspect"]["seizures_found"] >= line_length["seizures_found"]
    assert test["coverage"] >= 0.97
    assert test["median_gate_delay_s"] <= 5
    assert list(test["data_sets"]) == ["onsets", "siena", "headband"]
    people = [person for fold in result["folds"] for person in fold["people"]]
    assert sorted(people) == sorted(test["patients"])
    assert result["split"]["training"]["seizure_count"] == 68
    lenient, *_, strict = result["trade_off"]
    assert lenient["seizures_found"] > strict["seizures_found"]
    assert lenient["false_alarms"] > strict["false_alarms"]
    steps = edge_json("inspect", tmp_path / "model.edge")["track_record"]["steps"]
    assert steps == result["sensitivity_steps"]
    assert steps[2]["warning"]["seizures_found"] == test["labelled_seizures_found"]
    assert steps[0]["suspect"]["false_alarms_per_day"] < steps[4]["suspect"]["false_alarms_per_day"]
    assert "False suspects a day" in (tmp_path / "report.html").read_text()


def test_made_up_examples_are_seeded_and_can_be_turned_off():
    people = {
        "anna": [
            edge.Recording(night(400, [200], seed), 250, [Seizure(200, 240)]) for seed in (0, 1)
        ]
    }
    cohort = prepare([edge.open_dataset(people)], ReadOptions(), False, "detect", Labels())
    split = Split([(timeline, EVERYTHING) for timeline in cohort.timelines])

    def trees(**training):
        settings = load_settings({"training": {"task": "detect", "trees": 8, **training}})
        return learn(settings, split, cohort.runner, None).learnt.model.tables

    assert trees() == trees()
    assert trees() != trees(augment=False)


@pytest.mark.long
def test_two_seizures_of_one_wearer_get_a_plain_threshold_a_warning_and_the_right_advice(tmp_path):
    [folder] = scalp("whole-seizures")
    header, *rows = (folder / "labels.csv").read_text().splitlines()
    (tmp_path / "two.csv").write_text("\n".join([header, *(f"{folder}/{row}" for row in rows[:4])]))
    train = ("train", tmp_path / "two.csv", "-o", tmp_path / "run", "--task", "detect")
    message = refusal(*train)
    assert "edge personalize" in message
    assert "lead_gap_s" not in message
    result = command(*train, "--split", "seizure")
    assert "too little to choose a threshold from, so it is 0.50" in result.err
    assert "detected 2 of 2" in result.out
    assert "So few seizures say little" in result.out


def test_the_channel_column_gives_each_patient_their_own_pair(tmp_path):
    calm, seizing = background(120), background(120)
    seizing[60 * 250 :] += tone(60, 4, 150)
    write_edf(tmp_path / "a.edf", {"C3-P3": seizing, "C4-P4": calm}, 250)
    write_edf(tmp_path / "b.edf", {"C3-P3": calm, "C4-P4": seizing}, 250)
    (tmp_path / "labels.csv").write_text(
        "file,patient,channel,onset,end\na.edf,a,C3-P3,60,120\nb.edf,b,C4-P4,60,120\n"
    )
    assert edge_json("evaluate", "builtin:scalp", tmp_path)["seizures_found"] == 2
    forced = command("evaluate", "builtin:scalp", tmp_path, "--channel", "C3-P3", "--json")
    assert json.loads(forced.out)["seizures_found"] == 1
    assert "overrides" in forced.err


@pytest.mark.parametrize(("mains", "warns"), [(60, True), (50, False)])
def test_a_wrong_notch_is_warned_of(tmp_path, mains, warns):
    for n in range(12):
        signal = noise(12, seed=n, size=20 + 60 * (n % 2)) + tone(12, 50, 100, 256)
        write_edf(tmp_path / "clips" / ("normal", "seizure")[n % 2] / f"{n}.edf", {"T3": signal})
    flags = ("--task", "detect", "--classifier", "rule", "--mains", mains)
    result = command("train", tmp_path / "clips", "-o", tmp_path / "run", *flags)
    assert ("--mains 50" in result.err) == warns


def test_szcores_own_evaluation_gives_our_numbers(tmp_path):
    szcore = pytest.importorskip("szcore_evaluation.evaluate")
    sets = scalp("onsets", "siena", "whole-seizures")
    ours = edge.evaluate("builtin:scalp", *sets, szcore=tmp_path / "tree", channel="C3-P3")
    assert ours.false_alarms > 0 and ours.seizures_found < ours.seizure_count

    def theirs(by_subject):
        trees = tmp_path / "tree/reference", tmp_path / "tree/hypothesis"
        return szcore.evaluate_dataset(*trees, tmp_path / "scores.json", by_subject)

    for kind, counts in vars(ours.szcore).items():
        pooled = theirs(False)[f"{kind}_results"]
        for key in ("sensitivity", "precision", "f1"):
            assert pooled[key] == pytest.approx(getattr(counts, key))
    for key in ("sensitivity", "precision", "f1"):
        assert theirs(True)["event_results"][key] == pytest.approx(getattr(ours.patient_mean, key))
    assert theirs(False)["event_results"]["fpRate"] == pytest.approx(
        ours.false_alarms_per_day, rel=0.01
    )


def test_a_setting_that_switches_the_family_is_said_aloud(small_cohort):
    settings = load_settings({"training": {"task": "detect"}, "gate": {"tw": 11}})
    cohort = prepare([edge.open_dataset(small_cohort)], ReadOptions(), False, "detect", Labels())
    notices = []
    with reporting(notify=notices.append):
        assert plan_for(cohort, settings)[0].family == "wide-band"
    assert "gate.tw makes this a detector of the wide-band family" in notices[0]
    assert settings.with_gate(tw=10).family == "relative"
