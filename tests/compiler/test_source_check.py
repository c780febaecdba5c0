"""Each compiled model is held against the library that made it."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn import ensemble, tree

import edge
from edge.compiler import standalone
from support.cli import edge_json, refusal, said, warned
from support.data import real
from support.trees import compiled_scores

RANDOM = np.random.default_rng(0)
BITS = RANDOM.integers(0, 2, (3000, 5))
FLOATS = RANDOM.normal(size=(400, 4)).astype(np.float32)
CLASSES = (FLOATS[:, 0] + RANDOM.normal(size=400) > 0).astype(int)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("xgboost-1-several-classes/model.json", {"trees": 27, "checked_against": "XGBoost"}),
        ("catboost-unseen-class/model.cbm", {"trees": 10, "checked_against": "CatBoost"}),
        ("lightgbm-own-loss-several-classes/model.txt", {"outputs": 3, "checked_rows": 2000}),
    ],
)
def test_files_as_their_libraries_save_them(tmp_path, name, right):
    pytest.importorskip(name.partition("-")[0])
    flags = ("-o", tmp_path, "--input", "float32", "--force")
    assert right.items() <= edge_json("compile", real(f"awkward/{name}"), *flags).items()
    assert "stopped early" not in said("compile", real(f"awkward/{name}"), *flags)


def test_a_file_with_its_own_missing_value_is_refused(tmp_path):
    path = real("awkward/xgboost-1-own-missing/model.json")
    assert "`missing`" in refusal("compile", path, "-o", tmp_path / "out", "--input", "float32")


def _with_threshold():
    import catboost

    model = catboost.CatBoostClassifier(20, verbose=False, allow_writing_files=False)
    model.fit(FLOATS, CLASSES).set_probability_threshold(0.8)
    return model


def _with_unseen_class():
    import catboost

    model = catboost.CatBoostClassifier(
        10, classes_count=4, verbose=False, allow_writing_files=False
    )
    return model.fit(FLOATS, np.where(FLOATS[:, 1] > 0.5, 3, 2 * CLASSES))


def _raw_log_odds():
    xgboost = pytest.importorskip("xgboost")
    return xgboost.XGBClassifier(n_estimators=9, objective="binary:logitraw").fit(FLOATS, CLASSES)


@pytest.mark.parametrize(
    "make",
    [
        _with_threshold,
        _with_unseen_class,
        _raw_log_odds,
        lambda: tree.DecisionTreeClassifier(min_samples_leaf=2, random_state=0).fit(
            FLOATS, CLASSES
        ),
        lambda: ensemble.RandomForestClassifier(6, random_state=0).fit(FLOATS, np.arange(400) % 2),
        lambda: ensemble.RandomForestClassifier(6, random_state=0).fit(FLOATS, np.arange(400) % 3),
        lambda: ensemble.GradientBoostingClassifier(n_iter_no_change=3, random_state=0).fit(
            FLOATS, CLASSES
        ),
    ],
)
def test_every_class_is_the_librarys_own(tmp_path, make):
    model = make()
    _, classes, result = compiled_scores(model, tmp_path, FLOATS, input="float32")
    assert classes.tolist() == np.ravel(model.predict(FLOATS)).tolist()
    assert result["checked_rows"] == 2000


@pytest.mark.filterwarnings("error")
def test_an_isolation_forest_on_bits_has_scikit_learns_outliers_and_needs_no_floats(tmp_path):
    model = ensemble.IsolationForest(n_estimators=30, contamination=0.1, random_state=0).fit(
        BITS[:, :3]
    )
    scores, _, result = compiled_scores(model, tmp_path, BITS[:, :3])
    below = int((tmp_path / "edge_trees.h").read_text().split("OUTLIER_BELOW")[1].split()[0])
    outliers = np.rint(scores[:, 0] * result["scale"]) < below
    assert outliers.tolist() == (model.predict(BITS[:, :3]) == -1).tolist()


def test_a_forest_of_one_class_is_refused_as_that(tmp_path):
    with pytest.raises(edge.EdgeError, match="only one class"):
        edge.compile_trees(ensemble.RandomForestClassifier(3).fit(BITS, np.ones(3000)), tmp_path)


def test_float32_sums_are_allowed_their_own_rounding_and_it_is_told(tmp_path):
    model = pytest.importorskip("xgboost").XGBRegressor().fit(FLOATS, 10_000 + FLOATS[:, 0])
    result = edge.compile_trees(model, tmp_path, input="float32")
    assert result["error_bound"] < result["largest_difference"] < 0.05


@pytest.mark.parametrize("fault", [{"class_above": 10**6}, {"scale": 1000}])
def test_a_fault_in_the_compiler_is_a_refusal_that_shows_the_row(tmp_path, monkeypatch, fault):
    sound = standalone.quantize_floats
    monkeypatch.setattr(
        standalone, "quantize_floats", lambda *a, **k: replace(sound(*a, **k), **fault)
    )
    model = ensemble.GradientBoostingClassifier(n_estimators=5).fit(FLOATS, CLASSES)
    with pytest.raises(edge.EdgeError, match=r"For the row \[.+\], scikit-learn gives"):
        edge.compile_trees(model, tmp_path / "out", input="float32")
    assert not (tmp_path / "out").exists()


def test_without_the_library_it_says_that_nothing_was_checked(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    path = real("awkward/xgboost-1-several-classes/model.json")
    result = edge.compile_model(path, tmp_path, input="float32")
    assert (result.checked_rows, "not checked" in str(result)) == (0, True)


@pytest.mark.parametrize("name", ["old-setting", "stale-sizes", "cross-entropy-lambda"])
def test_lightgbm_is_asked_and_nothing_of_it_reaches_standard_output(tmp_path, capfd, name):
    pytest.importorskip("lightgbm")
    path = real(f"awkward/lightgbm-{name}/model.txt")
    result = edge.compile_trees(path, tmp_path, input="float32")
    assert (result["trees"], result["checked_against"]) == (10, "LightGBM")
    assert capfd.readouterr().out == ""


def test_a_lightgbm_that_aborts_is_told_and_checks_nothing(tmp_path, monkeypatch):
    pytest.importorskip("lightgbm")
    (tmp_path / "lightgbm.py").write_text("import os\nos.abort()\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    path = real("awkward/lightgbm-old-setting/model.txt")
    with warned("is not checked, since LightGBM cannot run it"):
        result = edge.compile_trees(path, tmp_path / "out", input="float32")
    assert (result["checked_against"], result["checked_rows"]) == (None, 0)


def test_a_tree_that_leads_back_to_its_root_is_refused(tmp_path):
    text = real("awkward/lightgbm-old-setting/model.txt").read_text()
    (looped := tmp_path / "model.txt").write_text(re.sub(r"left_child=\d+", "left_child=0", text))
    assert "branches join" in refusal("compile", looped, "-o", tmp_path / "o", "--input", "float32")
