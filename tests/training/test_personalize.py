"""Personal trees on top of the built-in detector."""

import pytest

import edge
from edge.device.processor.bench import bench_model
from edge.device.processor.toolchain import CPUS, Build
from edge.model.settings import Labels
from edge.model.trees import decode_forest
from edge.native.runtime import data_of
from edge.recordings.recording import ReadOptions, Seizure
from edge.training.cohort import prepare
from edge.training.wearer.plan import plan_personal
from support.cli import edge as command
from support.cli import refusal, warned
from support.data import ROOT
from support.wearer import night, write_night

MODEL = "builtin:scalp-v3"
FAINT = {"size": 80, "hertz": (27, 25)}
"""Seizures of a kind that the general model misses."""


def recording(seconds, onsets_s=(), seed=0):
    seizures = [Seizure(onset_s, onset_s + 40) for onset_s in onsets_s]
    return edge.Recording(night(seconds, onsets_s, seed, **FAINT), 250, seizures)


@pytest.fixture(scope="module")
def wearer():
    return {"anna": [recording(1200, [300, 800]), recording(1200, seed=1), recording(1200, seed=2)]}


@pytest.fixture(scope="module")
def result(wearer):
    with warned("not loosened"):
        return edge.personalize(MODEL, wearer, progress=False)


def test_two_seizures_teach_it_the_wearers_later_ones(result):
    later = recording(3000, [300, 900, 1500, 2100, 2700], seed=3)
    assert edge.evaluate(MODEL, later).seizures_found == 0
    scores = edge.evaluate(result, later)
    assert (scores.seizures_found, scores.false_alarms) == (5, 0)
    assert (result.before.seizures_found, result.after.seizures_found) == (0, 2)
    assert "too few to tell" in str(result)


def test_with_little_background_no_threshold_is_loosened(result):
    old, new = data_of(edge.load_model(MODEL)), data_of(result.model)
    assert not result.enough_hours
    assert new.threshold >= old.threshold
    assert new.levels.suspect_thresholds[2] >= old.levels.suspect_thresholds[2]


def test_it_is_an_ordinary_model_of_oblivious_trees_that_resumes_from_the_general_one(result):
    general, sample = edge.load_model(MODEL), recording(200, [100], seed=4)
    assert not any(tree.children for tree in decode_forest(data_of(result.model).tables).trees)
    assert len(bytes(result.model)) - len(bytes(general)) <= result.added_bytes <= 4096
    checked = edge.verify(edge.adapt(result, model_rate=125), sample)
    assert (checked.mismatches, checked.inferences > 0) == (0, True)
    stream = general.stream()
    stream.push(general.to_counts(recording(100).microvolts))
    assert (
        result.model.resume(stream.save()).push(general.to_counts(sample.microvolts)).warning.any()
    )


@pytest.mark.long
def test_it_adds_under_4_kb_of_flash(result):
    models = result.model, edge.load_model(MODEL)
    own, general = (bench_model(model, Build(CPUS["cortex-m4"])) for model in models)
    assert own.flash_bytes - general.flash_bytes <= 4096


def test_the_trees_never_read_the_time_that_sets_their_thresholds(wearer, result):
    cohort = prepare([edge.open_dataset(wearer)], ReadOptions(), False, "detect", Labels())
    [(timeline, spans)] = plan_personal(cohort.timelines).held_out
    assert [piece.entry.path.name for piece in timeline.within(spans)] == ["recording 3 of anna"]
    other = {"anna": [*wearer["anna"][:2], recording(1200, [200, 700], seed=9)]}
    other["anna"][2] = edge.Recording(other["anna"][2].microvolts, 250)
    with warned("too few"):
        changed = data_of(edge.personalize(MODEL, other, progress=False).model)
    assert changed.tables == data_of(result.model).tables
    assert changed.threshold > data_of(result.model).threshold


def test_rejected_alarms_are_learnt_away_and_unsure_ones_teach_nothing(tmp_path):
    write_night(tmp_path / "seizure.edf", 600, [300], **FAINT)
    write_night(tmp_path / "habit.edf", 1200, [200, 500, 800], seed=1)
    again = edge.Recording(night(600, [300], seed=2), 250)
    assert len(edge.run(MODEL, again).events) == 1
    evidence = {}
    for mark in ("not a seizure", "unsure"):
        rows = [f"habit.edf,{at},{at + 60},{mark}" for at in (200, 500, 800)]
        text = "\n".join(["file,onset,end,review", "seizure.edf,300,340,seizure", *rows])
        (tmp_path / "labels.csv").write_text(text)
        output = tmp_path / f"{mark}.edge"
        printed = command("personalize", MODEL, tmp_path / "labels.csv", "-o", output)
        assert "One seizure cannot be both learnt and tested" in printed.out
        evidence[mark] = edge.run(output, again).frames.running_mean.max()
    assert evidence["not a seizure"] < -3
    assert evidence["unsure"] > 0


def test_a_seizure_that_never_opens_the_gate_is_counted_and_stops_nothing():
    hidden = edge.Recording(night(600, seed=5), 250, [Seizure(300, 340)])
    result = edge.personalize(MODEL, {"anna": [recording(600, [300]), hidden]}, progress=False)
    assert (result.seizure_count, result.after.seizures_found) == (2, 0)


def test_what_cannot_be_personalized_is_refused(tmp_path):
    calm = write_night(tmp_path / "calm.edf", 100)
    unseen = write_night(tmp_path / "unseen.edf", 100, annotations=[(50, 10, "seizure")])
    for model, data, words in [
        (ROOT / "tests/samples/trees-v1.edge", unseen, "not a detector with boosted trees"),
        (MODEL, calm, "no labelled seizure"),
        (MODEL, unseen, "the gate opens on no seizure"),
    ]:
        assert words in refusal("personalize", model, data, "-o", tmp_path / "a.edge")
    assert not (tmp_path / "a.edge").exists()


@pytest.mark.long
def test_with_over_twelve_hours_held_out_a_threshold_may_fall_and_false_alarms_do_not_rise():
    """The wearer has a habit, a rhythm that the general model takes for a seizure."""
    calm = [edge.Recording(night(3600, [1200], seed, size=60), 250) for seed in range(10, 36)]
    result = edge.personalize(MODEL, {"anna": [recording(1200, [300, 800]), *calm]}, progress=False)
    assert result.enough_hours
    assert result.hours_held_out > 12
    assert data_of(result.model).threshold < data_of(edge.load_model(MODEL)).threshold
    assert result.after.false_alarms < result.before.false_alarms
    assert result.after.false_suspects < result.before.false_suspects
    assert result.after.seizures_found == 2
