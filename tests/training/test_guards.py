"""A worse model, or a figure that rests on too little, is never handed over in silence."""

import html
import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

import edge
from edge.api.evaluation import run_on
from edge.common.console import reporting
from edge.model.frames import WARNING
from edge.native.runtime import data_of
from edge.recordings.recording import ReadOptions
from edge.scoring.comparison import verdict
from edge.scoring.scorer import scorer_of
from edge.training.origins import origin_of
from support.cli import edge as command
from support.cli import warned
from support.data import real
from support.files import noise, write_edf
from support.wearer import night, write_night

MODEL = "builtin:scalp-v3"


@pytest.fixture(scope="module")
def run():
    """Each person also has two seizures without a label, so that there are false alarms."""
    people = {
        name: edge.Recording(night(900, [100, 300, 500, 700], seed), 250, [(100, 140), (500, 540)])
        for seed, name in enumerate("ab")
    }
    config = {"training": {"trees": 8}, "muscle": {"rise": 5}, "alarm": {"probability": 0.2}}
    with reporting(notify=(heard := []).append):
        found = edge.train(people, task="detect", config=config, max_suspects_per_day=10, jobs=1)
    assert heard == found.caveats
    return found


def is_told(run, words):
    page = html.unescape(run._files["report.html"].decode())
    metrics = json.loads(run._files["metrics.json"])
    return all(words in text for text in (str(run), page, " ".join(metrics["caveats"])))


def test_a_missed_budget_is_said(run):
    assert run.test.suspect.false_alarms == 4
    [missed] = run.over_budget
    assert is_told(run, missed)
    assert "10 false suspects a day is missed, with 4 false suspects in 0.5 h" in missed


def test_a_tie_with_line_length_is_said(run):
    assert run.against_baselines["line_length"] == "tie"
    assert is_told(run, "does not beat a threshold on line length")


def test_a_runs_rate_from_half_an_hour_is_only_an_interval(run):
    assert (run.test.false_alarms, run.test.enough_hours) == (4, False)
    assert is_told(run, "52 to 492")  # 1.09 to 10.24 events, by the tables of Poisson's law
    for text in (str(run), run._files["report.html"].decode()):
        assert "192.0" not in text
    assert "Validation: " not in run._files["report.html"].decode()


@pytest.fixture(scope="module")
def eight_seizures():
    onsets = range(200, 3400, 400)
    given = edge.Recording(night(3600, onsets), 250, [(at, at + 40) for at in onsets])
    model = edge.load_model(MODEL)
    _, [outcome] = run_on(model, [edge.open_dataset({"a": given})], ReadOptions(), False)
    return outcome, scorer_of(data_of(model))


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        ((8, 0), (8, 0), "tie"),
        ((8, 0), (3, 0), "tie"),  # five tosses of a coin agree once in 16
        ((8, 0), (2, 0), "better"),
        ((2, 0), (8, 0), "worse"),
        ((8, 0), (8, 5), "tie"),
        ((8, 0), (8, 6), "better"),
        ((1, 0), (8, 6), "worse"),
    ],
)
def test_only_a_lead_beyond_chance_beats_a_baseline(eight_seizures, own, other, expected):
    outcome, scorer = eight_seizures

    def finding(seizures, false_alarms):
        flags = np.zeros_like(outcome.flags)
        flags[420::800][:seizures] = WARNING
        flags[840::800][:false_alarms] = WARNING
        return [replace(outcome, flags=flags | np.roll(flags, 1) | np.roll(flags, 2))]

    assert verdict(finding(*own), finding(*other), scorer) == expected


@pytest.mark.parametrize(
    ("hours", "budget", "enough"),
    [(23, None, False), (24, None, True), (24, 2, False), (36, 2, True)],
)
def test_a_rate_takes_a_day_or_the_hours_that_its_budget_needs(
    eight_seizures, hours, budget, enough
):
    outcome, scorer = eight_seizures
    scores = replace(scorer, budget=budget).scores([outcome] * hours)
    assert scores.enough_hours == enough
    assert ("(0.0 a day)" in str(scores)) == enough


def test_hours_without_signal_make_no_rate():
    scores = edge.evaluate(MODEL, edge.Recording(np.zeros(100 * 3600 * 25), 100))
    assert (scores.hours, scores.enough_hours) == (25, False)


def test_a_convulsion_that_may_be_missed_is_a_warning_even_without_progress():
    filtered = min(real("scalp-seizures/onsets").rglob("*.edf"))
    for call in (edge.evaluate, edge.run, edge.personalize):
        labelled = {"a": edge.read_recording(filtered, channel="C3-P3", seizures=[(70, 90)])}
        with warned("a convulsion may be missed"):
            result = call(MODEL, labelled["a"], progress=False)
        assert any("convulsion" in caveat for caveat in result.caveats)


def test_calibrate_says_that_a_count_which_could_be_chance_is_over_the_budget():
    with warned("budget of 5 false alarms a day is missed, with 1 false alarm"):
        result = edge.calibrate(MODEL, (night(600, [300]), 250), max_false_alarms_per_day=5)
    assert not result.changed
    assert result.over_budget[0] in str(result)


def test_calibrate_keeps_a_lowered_threshold_to_the_budget_and_knows_its_training_data():
    with warned("the model learnt from"):
        result = edge.calibrate(
            MODEL, real("scalp-seizures/ambulatory"), max_false_alarms_per_day=8
        )
    assert result.probability < result.probability_before
    assert result.false_alarms <= 8 * result.hours / 24
    recorded = origin_of(result.model).settings["alarm"]["probability"]
    assert recorded == pytest.approx(result.probability, abs=1e-6)


def test_a_classifier_that_is_worse_than_chance_is_said_to_be(tmp_path):
    class Contrary(DecisionTreeClassifier):
        def fit(self, features, labels, sample_weight):
            return super().fit(features, 1 - labels, sample_weight)

    for n in range(20):
        signal = {"T3": noise(12, seed=n, size=20 + 60 * (n % 2))}
        write_edf(tmp_path / ("normal", "seizure")[n % 2] / f"{n}.edf", signal)
    config = {"features": {"set": "basic"}, "training": {"parameters": {"max_depth": 2}}}
    with warned("ranks frames worse than chance"):
        edge.train(tmp_path, task="detect", classifier=Contrary(), config=config)


@pytest.fixture(scope="module")
def half_wrong(tmp_path_factory):
    """Of six seizures that the general model finds, four are marked as none."""
    folder, rows = tmp_path_factory.mktemp("wearer"), ["file,onset,end,review"]
    for seed in range(6):
        write_night(folder / f"{seed}.edf", 300, [150], seed)
        rows.append(f"{seed}.edf,150,190,{'seizure' if seed < 2 else 'not a seizure'}")
    (folder / "labels.csv").write_text("\n".join(rows))
    return folder


def test_personalize_names_each_seizure_that_it_loses_and_can_refuse(half_wrong, tmp_path):
    output = tmp_path / "mine.edge"
    refused = command("personalize", MODEL, half_wrong, "-o", output, "--max-lost", 1, "--json")
    result = json.loads(refused.out)
    assert (refused.status, output.exists()) == (1, False)
    assert [(each["file"][-5:], each["onset_s"]) for each in result["lost"]] == [
        ("0.edf", 150),
        ("1.edf", 150),
    ]
    assert "0.edf at 150 s" in refused.err
    assert (result["after"]["false_alarms"], result["before"]["false_suspects"]) == (None, None)
    allowed = command("personalize", MODEL, half_wrong, "-o", output, "--max-lost", 2)
    assert (allowed.status, output.exists(), "seizure LOST" in allowed.out) == (0, True, True)
