"""The user's own estimator and parameters, and the rows that it learns from."""

import json
import tomllib

import numpy as np
import pytest
from catboost import CatBoost, CatBoostClassifier
from lightgbm import LGBMClassifier
from sklearn import ensemble
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

import edge
from edge.api.training_inputs import training_settings
from edge.compiler.loaders import load_trees
from edge.device.processor.bench import bench_model
from edge.device.processor.toolchain import CPUS, Build
from edge.model.settings import Labels
from edge.model.trees import decode_forest
from edge.recordings.recording import ReadOptions
from edge.reference.classify.trees import forest_scores
from edge.scoring.timeline import EVERYTHING
from edge.training.classifiers import forests
from edge.training.classifiers.learning import learn, tree_examples
from edge.training.cohort import prepare
from edge.training.planning.splits import Split
from support.cli import edge_json, warned
from support.data import ROOT, real
from support.files import noise, write_edf
from support.manual import blocks
from support.wearer import night

RISE = "line_length_rise_mean4s"


def person(seed, hertz=(9, 5)):
    return edge.Recording(night(400, [200], seed, hertz=hertz), 250, [(200, 240)])


def settings_of(classifier=None, parameters=None, **training):
    config = {"training": {"parameters": parameters, **training}}
    return training_settings(config, (), {"training": {"task": "detect"}}, classifier)


@pytest.fixture(scope="module")
def people():
    return {"anna": person(0), "bo": person(1)}


@pytest.fixture(scope="module")
def whole(people):
    cohort = prepare([edge.open_dataset(people)], ReadOptions(), False, "detect", Labels())
    return [(timeline, EVERYTHING) for timeline in cohort.timelines], cohort.runner


@pytest.fixture(scope="module")
def rows(people):
    return edge.training_rows(people, task="detect")


@pytest.fixture(scope="module")
def fitted(whole):
    base, examples, offered = tree_examples(settings_of(), *whole)

    def fit(settings, chosen=offered, trees=None):
        return forests.learn_forest(base, examples, settings, offered, chosen, trees)

    return fit


def never_rises_with(model, rows, name):
    """Over all of that feature's range, with the others as in real rows."""
    forest, column = decode_forest(model.tables), rows.columns.get_loc(name)
    table, scores = rows.iloc[::10, :-4].to_numpy().copy(), []
    for value in np.unique(rows[name])[::8]:
        table[:, column] = value
        scores.append(forest_scores(forest, table))
    return np.diff(scores, axis=0).max() <= 0


def test_the_manuals_catboost_goes_from_real_recordings_to_a_verified_library(
    tmp_path, monkeypatch, capsys
):
    (tmp_path / "recordings").symlink_to(real("scalp-seizures/siena"))
    monkeypatch.chdir(tmp_path)
    example, tuning = blocks(ROOT / "docs/training.md", "python")
    exec(example, names := {})
    assert not names["classifier"].is_fitted()
    assert {path.name for path in tmp_path.iterdir()} == {"recordings", "run", "lib"}
    saved = CatBoost().load_model("run/classifier.cbm")
    assert (saved.tree_count_, saved.learning_rate_) == (60, pytest.approx(0.15))
    constrained = map(int, saved.get_all_params()["monotone_constraints"])
    assert {saved.feature_names_[index] for index in constrained} == {RISE, "amplitude_rise_mean4s"}
    run = names["run"]
    assert (run.trees, run.settings.training.trees, run.checked_against) == (60, 60, "CatBoost")
    assert run.test.labelled_seizures_found >= 19
    capsys.readouterr()
    exec(tuning, {})
    assert [0.7 < float(area) < 1 for area in capsys.readouterr().out.split()] == [True, True]


@pytest.mark.parametrize(
    ("estimator", "library", "count"),
    [
        (CatBoostClassifier(n_estimators=7, max_depth=3, ignored_features=[RISE]), "CatBoost", 7),
        (CatBoostClassifier(7, grow_policy="Lossguide", max_leaves=5), "CatBoost", 7),
        (LGBMClassifier(n_estimators=7, num_leaves=5, min_data_in_bin=2), "LightGBM", 7),
        (XGBClassifier(n_estimators=7, max_depth=3), "XGBoost", 7),
        (ensemble.RandomForestClassifier(6, min_samples_leaf=2), "scikit-learn", 6),
        (ensemble.ExtraTreesClassifier(7, max_depth=4), "scikit-learn", 7),
        (ensemble.GradientBoostingClassifier(n_estimators=7, max_features=5), "scikit-learn", 7),
        (ensemble.HistGradientBoostingClassifier(max_iter=7, max_bins=8), "scikit-learn", 7),
        (DecisionTreeClassifier(max_depth=4), "scikit-learn", 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_library_is_seeded_silent_checked_and_can_be_cut(
    fitted, capfd, estimator, library, count
):
    settings, before = settings_of(estimator), estimator.get_params()
    learnt = fitted(settings)
    assert (learnt.trees, learnt.checked.library) == (count, library)
    assert sum(learnt.importance.values()) == pytest.approx(1)
    assert fitted(settings).model == learnt.model
    assert fitted(settings, trees=3).trees == min(count, 3)
    assert repr(estimator.get_params()) == repr(before)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["catboost", "lightgbm", "xgboost", "random-forest"])
def test_a_monotone_constraint_by_name_holds_in_the_integer_trees_with_few_features(
    fitted, rows, name
):
    """Against the data, in which a seizure has the longer line."""
    key = "monotonic_cst" if name == "random-forest" else "monotone_constraints"
    chosen = [rows.columns.get_loc(RISE), 40]
    free, held = (
        fitted(settings_of(name, {key: {RISE: way}}, trees=12), chosen).model for way in (0, -1)
    )
    assert decode_forest(free.tables).features <= set(chosen)
    assert not never_rises_with(free, rows, RISE)
    assert never_rises_with(held, rows, RISE)
    in_order = [-(column == RISE) for column in rows.columns[:-4]]
    assert fitted(settings_of(name, {key: in_order}, trees=12), chosen).model == held


def test_a_parameter_overrides_our_recipe_under_any_of_its_names(fitted):
    [text] = blocks(ROOT / "docs/training.md", "toml")
    table = tomllib.loads(text)["training"]["parameters"]
    assert "[learning_rate: 0.1]" in fitted(settings_of("lightgbm", table)).float_bytes.decode()
    used = fitted(settings_of("catboost", {"n_estimators": 5, "eta": 0.5})).parameters
    assert (used["n_estimators"], used["eta"], used["rsm"]) == (5, 0.5, 0.3)
    assert fitted(settings_of("lightgbm", {"num_iterations": 4})).trees == 4
    used = fitted(settings_of(LGBMClassifier(num_iterations=np.int64(3), max_leaves=2))).parameters
    assert (used["n_estimators"], used["num_leaves"], "max_leaves" in used) == (3, 2, False)
    dart = {"eta": 0.9, "booster": "dart", "rate_drop": 0.1, "interaction_constraints": [[RISE]]}
    assert (
        fitted(settings_of("xgboost", dart, trees=np.int64(3))).parameters["learning_rate"] == 0.9
    )
    weighed = settings_of("random-forest", {"class_weight": {"0": 1, "1": 5}}, trees=4)
    assert fitted(weighed).parameters["class_weight"] == {0: 1, 1: 5}


def test_the_estimator_is_fitted_to_the_very_rows_that_training_rows_gives(whole, rows):
    given = []

    class Watched(DecisionTreeClassifier):
        def fit(self, features, labels, sample_weight):
            given.append((features, labels, sample_weight))
            return super().fit(features, labels, sample_weight)

    learn(settings_of(Watched(max_depth=3)), Split(whole[0]), whole[1], None)
    [(features, labels, weights)] = given
    assert list(rows.columns[-4:]) == ["label", "weight", "person", "made_up"]
    np.testing.assert_array_equal(features, rows.iloc[:, :-4])
    np.testing.assert_array_equal(labels, rows.label)
    np.testing.assert_array_equal(weights, rows.weight)


def test_a_made_up_row_belongs_to_the_person_whose_eeg_it_came_from():
    people = {"slow": person(0, (4, 4)), "fast": person(1, (16, 16))}
    rows = edge.training_rows(people, task="detect")
    seizures = rows[rows.made_up & (rows.label == 1)].groupby("person").peak_frequency_mean4s
    assert seizures.quantile(0.9)["slow"] < seizures.quantile(0.1)["fast"]
    assert set(rows[rows.made_up & (rows.label == 0)].person) == set(people)
    real_only = edge.training_rows(people, task="detect", config={"training": {"augment": False}})
    assert not real_only.made_up.any()
    assert len(real_only) == (~rows.made_up).sum()


def test_trees_that_differ_from_their_library_stop_the_training(fitted, monkeypatch):
    def with_a_wrong_threshold(classifier):
        trees = load_trees(classifier)
        first = trees.get_tree_accessor(0)
        first.set_field("threshold", first.get_field("threshold") + 1)
        return trees

    monkeypatch.setattr(forests, "load_trees", with_a_wrong_threshold)
    with pytest.raises(edge.EdgeError, match="predicts differently once compiled"):
        fitted(settings_of(XGBClassifier(n_estimators=3)))


@pytest.mark.parametrize(
    ("classifier", "more", "words"),
    [
        (LogisticRegression(), {}, "A LogisticRegression cannot be trained and compiled"),
        (ensemble.RandomForestRegressor(), {}, "one of these: CatBoostClassifier"),
        (CatBoostClassifier, {}, r"Give an estimator: CatBoostClassifier\(...\)"),
        (CatBoostClassifier(), {"trees": 9}, "Leave out training.trees"),
        ("scikit-learn", {}, "choose random-forest"),
        ("cnn", {"parameters": {"depth": 3}}, "cnn has no trees"),
        ("catboost", {"parameters": 3}, "make it a table"),
        ("catboost", {"parameters": {"learning_rat": 1}}, "Did you mean learning_rate"),
        ("lightgbm", {"parameters": {"learning_rat": 1}}, "Did you mean learning_rate"),
        ("xgboost", {"parameters": {"learning_rat": 1}}, "Did you mean learning_rate"),
        ("catboost", {"parameters": {"depth": "deep"}}, "could not be fitted"),
        (CatBoostClassifier(monotone_constraints={RISE[:-1]: 1}), {}, f"Did you mean {RISE}"),
        (CatBoostClassifier(3, loss_function="MultiClass"), {}, "does not give one probability"),
        (LGBMClassifier(max_dept=2), {}, "Did you mean max_depth"),
        (XGBClassifier(n_estimators=2, max_dept=2), {}, "Did you mean max_depth"),
        (CatBoostClassifier(3, class_names=[1, 0]), {}, "Leave out class_names"),
        (XGBClassifier(early_stopping_rounds=3), {}, "no validation set"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_trained_is_refused_with_the_way_out(fitted, classifier, more, words):
    with pytest.raises(edge.EdgeError, match=words):
        fitted(settings_of(classifier, **more))


def test_a_fitted_classifier_is_said_to_be_fitted_anew():
    with warned("fitted already"):
        settings_of(DecisionTreeClassifier().fit([[0], [1]], [0, 1]))


def test_a_run_that_a_budget_cut_says_its_real_size(tmp_path):
    for n in range(20):
        signal = {"T3": noise(12, seed=n, size=20 + 3 * (n % 2))}
        write_edf(tmp_path / "clips" / ("normal", "seizure")[n % 2] / f"{n}.edf", signal)
    config = {"features": {"set": "basic"}, "training": {"parameters": {"subsample": 0.9}}}
    own = XGBClassifier(n_estimators=4, min_child_weight=0)
    given = {"task": "detect", "classifier": own, "config": config}
    most = edge.train(tmp_path / "clips", **given).cost.flash_bytes - 50
    with warned("has 3 of its 4 trees"):
        run = edge.train(tmp_path / "clips", **given, max_flash=most)
    folder = tmp_path / "run"
    run.save(folder)
    metrics, facts = (
        json.loads((folder / "metrics.json").read_text()),
        edge_json("inspect", folder / "model.edge"),
    )
    for used in (metrics["settings"]["training"], facts["provenance"]["settings"]["training"]):
        assert used["trees"] == used["parameters"]["n_estimators"] == facts["trees"] == 3
        assert used["parameters"]["subsample"] == 0.9
    assert (
        run.cost.flash_bytes == bench_model(run.model, Build(CPUS["cortex-m4"])).flash_bytes <= most
    )
    assert f"{run.cost.flash_bytes:,}" in (folder / "report.html").read_text()
