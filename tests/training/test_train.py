"""`edge train` and `edge evaluate`, end to end."""

import html
import json
import re
import shutil

import catboost
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import edge
from edge.compiler.quantize_network import activations
from edge.model.design import design
from edge.model.frames import WARNING
from edge.model.row import columns
from edge.model.settings import load_settings
from edge.native.runtime import data_of, model_from
from edge.recordings.datasets.discover import open_dataset
from edge.recordings.recording import ReadOptions
from edge.scoring.outcome import flagged_share
from edge.scoring.scorer import scorer_for
from edge.simulation.cohort import invent_timeline, write_cohort
from edge.training.classifiers.estimators import new_classifier
from edge.training.classifiers.networks import load_float_layers
from edge.training.cohort import prepare
from edge.training.experiment import plan_for
from edge.training.fit import fit
from edge.training.study.measures import window_measures
from edge.training.tracks import Rows
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import real
from support.files import noise, write_edf, write_kaggle

QUICK = "[gate]\ntuning_trials = 4\n[training]\ntrees = 20\n[features]\nset = 'basic'\n"


def metrics(run):
    return json.loads((run / "metrics.json").read_text())


def train(tmp_path, dataset, *flags, config=QUICK, name="run"):
    (tmp_path / "settings.toml").write_text(config)
    return edge_json(
        "train", dataset, "-o", tmp_path / name, "--config", tmp_path / "settings.toml", *flags
    )


def fitted(dataset, **flags):
    """The model alone, without baselines or report."""
    settings = load_settings(flags=flags)
    cohort = prepare(
        [open_dataset(dataset)], ReadOptions(), False, settings.training.task, settings.labels
    )
    settings, plan = plan_for(cohort, settings)
    split = plan.main
    return fit(settings, split, cohort.runner), split, cohort.runner


def test_trees_on_held_out_bonn_clips(bonn_run):
    test = metrics(bonn_run)["test"]
    assert (test["seizure_count"], test["other_clips"]) == (16, 64) and metrics(bonn_run)[
        "gate_always_open"
    ]
    assert test["sensitivity"] >= 0.93 and test["false_alarm_share"] <= 0.02


def test_the_network_on_held_out_bonn_clips(bonn_network):
    test = metrics(bonn_network)["test"]
    assert test["sensitivity"] >= 0.85 and test["false_alarm_share"] <= 0.04


def test_evaluate_counts_a_clip_as_one_seizure_or_one_false_alarm(bonn_run, tmp_path):
    for source, name in (
        ("S/S001.txt", "S/S001.txt"),
        ("Z/Z001.txt", "S/S002.txt"),
        ("S/S001.txt", "Z/Z001.txt"),
        ("Z/Z002.txt", "Z/Z002.txt"),
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(real(f"bonn/{source}"), tmp_path / name)
    found = edge_json("evaluate", bonn_run / "model.edge", tmp_path)
    assert (found["seizure_count"], found["sensitivity"], found["false_alarms"]) == (2, 0.5, 1)
    assert found["false_alarms_per_hour"] == pytest.approx(3600 / (4 * 23.5))


def bonn_rows(model, kind, part):
    settings = load_settings(flags={"training": {"task": "detect"}})
    cohort = prepare([open_dataset(real("bonn"))], ReadOptions(), False, "detect", settings.labels)
    tracks = cohort.runner.tracks(
        model, plan_for(cohort, settings)[1].main.parts[part], "", Rows(kind)
    )
    return [
        np.concatenate(arrays)
        for arrays in zip(
            *((t.rows, t.row_labels, t.records["score"]) for t in tracks), strict=True
        )
    ]


def test_the_saved_float_model_gives_the_cores_log_odds(bonn_run):
    model, floats = (
        edge.load_model(bonn_run / "model.edge"),
        catboost.CatBoost().load_model(str(bonn_run / "classifier.cbm")),
    )
    rows, _, scores = bonn_rows(model, "features", "test")
    names = [column.name for column in columns(data_of(model))]
    expected = floats.predict(
        rows[:, [names.index(name) for name in floats.feature_names_]],
        prediction_type="RawFormulaVal",
    )
    assert (
        np.abs(scores / data_of(model).score_scale - expected).max()
        <= metrics(bonn_run)["error_bound"]
        <= 0.005
    )


@pytest.mark.long
def test_integer_features_lose_no_auroc_against_floats():
    settings = load_settings(flags={"gate": {"always_open": True}, "features": {"set": "all"}})
    model, areas = model_from(design(settings)), []
    bands = [(0, 4), (4, 8), (8, 12), (12, 30), (30, 70), (70, 128)]
    for kind, features in (
        ("features", lambda rows: rows[:, 69:]),
        ("signal", lambda rows: window_measures(rows * 1.0, 256, bands)),
    ):
        (x, y, _), (test_x, test_y, _) = (
            bonn_rows(model, kind, part) for part in ("training", "test")
        )
        areas.append(
            roc_auc_score(
                test_y,
                new_classifier(settings).fit(features(x), y).predict_proba(features(test_x))[:, 1],
            )
        )
    print(f"\nAUROC with integer features {areas[0]:.5f}, with floats {areas[1]:.5f}")
    assert areas[1] - areas[0] < 0.005 and areas[0] > 0.98


def test_the_integer_network_loses_no_auroc_against_the_float_one(bonn_network):
    windows, labels, scores = bonn_rows(
        edge.load_model(bonn_network / "model.edge"), "signal", "test"
    )
    layers = load_float_layers(bonn_network / "classifier.npz")
    floats = np.concatenate(
        [np.diff(outputs[-1][:, 0]).ravel() for outputs in activations(layers, windows)]
    )
    print(
        f"\nAUROC of the integer network {roc_auc_score(labels, scores):.5f}, of the float one"
        f" {roc_auc_score(labels, floats):.5f}"
    )
    assert (
        roc_auc_score(labels, floats) - roc_auc_score(labels, scores) < 0.01
        and np.abs(scores / 256 - floats).mean() < 0.1
    )


@pytest.mark.long
@pytest.mark.parametrize("classifier", ["catboost", "cnn"])
@pytest.mark.parametrize("strength", [1, 0])
def test_small_controls_of_prediction(tmp_path, strength, classifier):
    """tools/controls.py runs the full ones."""
    if classifier == "cnn":
        pytest.importorskip("torch")
    write_cohort(tmp_path, invent_timeline(5, 14, 7, seed=3), strength, seed=3)
    result, split, runner = fitted(
        tmp_path,
        training={"classifier": classifier},
        network={"epochs": 4},
        gate={"tuning_trials": 8 * (classifier != "cnn")},
    )
    test = scorer_for(result.settings).scores(
        runner.outcomes(result.model, split.test, split.train + split.validation, "")
    )
    if strength:
        assert test.improvement_over_chance >= 0.4
        assert test.beats_chance
    else:
        assert not test.beats_chance


@pytest.mark.long
def test_one_core_two_cores_and_a_cluster_give_the_same_bytes(small_cohort, tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_CACHE", "off")
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        ways = [("--jobs", 1), ("--jobs", 2), ("--scheduler", cluster.scheduler_address)]
        results = [
            train(tmp_path, small_cohort, "--split", "patient", *way, name=f"run{n}")
            for n, way in enumerate(ways)
        ]
        assert cluster.scheduler.n_tasks > 3
    assert len({(tmp_path / f"run{n}/model.edge").read_bytes() for n in range(3)}) == 1
    assert results[0] == results[1] == results[2]
    assert len(results[0]["folds"]) == 3


@pytest.mark.long
def test_each_patient_gets_a_model_and_their_names_stay_text(tmp_path):
    write_cohort(tmp_path / "data", invent_timeline(3, 6, 4, seed=0, cluster_share=0), 1, seed=0)
    names, rows = (
        ['<script>alert("x")</script>', "../$\\frac$ =1", "Åsa"],
        ["file;patient;onset;end;file start"],
    )
    for entry in open_dataset(tmp_path / "data").entries:
        for onset, end in [(s.onset_s, s.end_s) for s in entry.seizures] or [("", "")]:
            rows.append(
                f"{entry.path};{names[int(entry.patient[-1]) - 1]};{onset};{end};{entry.start_s}"
            )
    (tmp_path / "labels.csv").write_text("\n".join(rows), "utf-8")
    result = train(tmp_path, tmp_path / "labels.csv", "--per-patient")
    assert (
        list(result["test"]["patients"]) == names
        and len(list((tmp_path / "run/patients").glob("*/model.edge"))) == 3
    )
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "<script" not in page and names[0] in html.unescape(page)


def test_the_report_is_whole_and_needs_no_network(demo_run):
    page, found = (demo_run / "report.html").read_text("utf-8"), metrics(demo_run)
    assert not re.search(r"https?:|<link|<script|src=\"(?!data:)", page) and page.count("<img") == 7
    assert "On simulated EEG" in page and "is better than chance" in page
    assert set(found["baselines"]) == {"after_seizure", "older_rule", "gate_alone", "no_gate"}
    assert (
        found["baselines"]["no_gate"]["gate_open_fraction"]
        > 0.99
        > 0.2
        > found["test"]["gate_open_fraction"]
    )


def test_a_ceiling_on_time_in_warning_is_kept_or_said_to_be_out_of_reach(small_cohort, tmp_path):
    flags = {"training": {"trees": 20}, "gate": {"tuning_trials": 0}}
    flags["gate"]["dfm"] = 1.5
    free = fitted(small_cohort, **flags)[0]
    ceiling = 0.9 * flagged_share(free.validation, WARNING)
    capped = fitted(small_cohort, **flags, alarm={"max_time_in_warning": ceiling})[0]
    assert flagged_share(capped.validation, WARNING) <= ceiling
    with pytest.raises(edge.EdgeError, match="Raise --max-time-in-warning"):
        fitted(
            small_cohort,
            **flags,
            alarm={"max_time_in_warning": 0.01, "probability": 0.001, "frames": 1},
        )


@pytest.mark.long
@pytest.mark.parametrize("classifier", ["lightgbm", "random-forest", "rule"])
def test_other_classifiers_train_and_deploy(small_cohort, tmp_path, classifier):
    result = train(
        tmp_path,
        small_cohort,
        "--task",
        "detect",
        "--classifier",
        classifier,
        config=QUICK.replace("= 4", "= 0\ndfm = 1.0"),
    )
    assert result["test"]["sensitivity"] > 0.6 and {"event", "sample"} == set(
        result["test"]["szcore"]
    )
    checked = edge_json(
        "verify",
        tmp_path / "run/model.edge",
        real("scalp/temporal-seizure.edf"),
        "--channel",
        "T3",
        "--target",
        "cortex-m4",
    )
    assert checked["inferences"] > 0 == checked["mismatches"]


def write_clips(folder, count=10):
    """Only T3-T5 tells the classes apart."""
    for n in range(2 * count):
        signals = {
            "FP1-F7": noise(12, seed=n),
            "T3-T5": noise(12, seed=99 + n, size=20 + 60 * (n % 2)),
            "ECG": noise(12),
        }
        write_edf(folder / ("normal", "seizure")[n % 2] / f"{n}.edf", signals)
    return folder


def test_channel_auto_finds_the_pair_that_matters_and_the_model_remembers_it(tmp_path):
    result = train(
        tmp_path, clips := write_clips(tmp_path / "clips"), "--task", "detect", "--channel", "auto"
    )
    assert [row["channel"] for row in result["channel_ranking"]] == ["T3-T5", "FP1-F7"]
    assert edge_json("run", tmp_path / "run/model.edge", clips / "seizure/1.edf")["events"]


def test_a_file_without_the_channel_stops_training_unless_it_is_to_be_skipped(tmp_path):
    write_edf(
        (clips := write_clips(tmp_path / "clips")) / "normal/odd.edf",
        {"C3": noise(12), "C4": noise(12)},
    )
    message = refusal(
        "train", clips, "-o", tmp_path / "run", "--task", "detect", "--channel", "T7-P7"
    )
    assert "odd.edf has no channel T7-P7" in message and "--skip-unusable" in message
    assert (
        train(tmp_path, clips, "--task", "detect", "--channel", "T7-P7", "--skip-unusable")[
            "left_out"
        ][0]["what"]
        == "odd.edf"
    )


@pytest.mark.long
def test_the_best_features_are_kept_within_a_budget(tmp_path):
    flags = (
        "--task",
        "detect",
        "--channel",
        2,
        "--keep",
        3,
        "--max-flash",
        "17k",
        "--max-cycles",
        36_000,
    )
    result = train(
        tmp_path, write_clips(tmp_path / "clips"), *flags, config="[training]\ntrees = 60\n"
    )
    model = edge_json("inspect", tmp_path / "run/model.edge")
    assert (
        len(model["features"]) <= 3 and model["trees"] <= 60 and len(result["feature_counts"]) >= 5
    )
    assert command("bench", tmp_path / "run/model.edge", *flags[-4:]).status == 0
    assert "cannot be made to fit" in refusal(
        "train", tmp_path / "clips", "-o", tmp_path / "no", *flags[:4], "--max-flash", 900
    )


def test_features_paper_learns_from_the_66_alone(tmp_path):
    result = train(
        tmp_path,
        write_clips(tmp_path / "clips"),
        "--task",
        "detect",
        "--channel",
        2,
        "--features",
        "paper",
    )
    assert len(result["importance"]) == 66 and all(
        name.startswith(("peak", "valley")) for name in result["importance"]
    )


def test_kaggle_clips_train_a_predictor(tmp_path):
    write_kaggle(
        tmp_path / "k", lambda pre, seed: np.array([noise(30, 400, seed, 20 + 30 * pre)] * 2)
    )
    test = train(tmp_path, tmp_path / "k", "--channel", "c001")["test"]
    assert (test["seizure_count"], test["improvement_over_chance"]) == (12, 1) and test[
        "p_value"
    ] < 0.001


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("[labels]\nlead_gap_s = 90000", "too few seizures"),
        ("[gate]\ntuning_trials = 0\ndf = 1", "The gate never opens"),
        (
            (
                "[gate]\ntuning_trials = 0\n[labels]\npostictal_s = 80000\npreictal_s ="
                " 80000\nleast_eeg_s = 0"
            ),
            "too few seizures|one class only",
        ),
    ],
)
def test_too_little_to_learn_from_says_what_to_change(small_cohort, tmp_path, config, words):
    (tmp_path / "s.toml").write_text(config)
    message = refusal(
        "train", small_cohort, "-o", tmp_path / "run", "--config", tmp_path / "s.toml"
    )
    assert re.search(words, message) and "--config" in message and not (tmp_path / "run").exists()


def test_clips_of_one_class_or_for_the_other_task_are_refused(tmp_path):
    shutil.rmtree((clips := write_clips(tmp_path / "clips")) / "normal")
    assert "one class only" in refusal(
        "train", clips, "-o", tmp_path / "run", "--channel", 1, "--task", "detect"
    )
    assert "--task detect" in refusal(
        "train", clips, "-o", tmp_path / "run", "--channel", 1, "--task", "predict"
    )
