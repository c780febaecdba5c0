"""`--leaf-bits 8`: less flash, for an error that is bounded and told."""

import itertools
import sys
from dataclasses import replace
from functools import cache

import catboost
import lightgbm
import numpy as np
import pytest
import treelite
from sklearn import ensemble
from sklearn.tree import DecisionTreeClassifier

import edge
from edge.compiler import source_check, standalone
from edge.compiler.generate import tabled_leaves
from edge.compiler.source_check import integer_scores
from edge.compiler.standalone import load_quantized
from edge.device.processor.toolchain import CPUS, Build
from edge.device.processor.tree_bench import bench_function, link_trees
from edge.model.trees import Forest, Tree
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import need
from support.trees import compiled_scores

pytestmark = pytest.mark.filterwarnings("ignore")

RANDOM = np.random.default_rng(0)
X = np.rint(RANDOM.normal(size=(600, 5)) * [3, 40, 9000, 2, 300]).astype("f4")
SUM = X[:, 0] * X[:, 3] + X[:, 1] / 20 + RANDOM.normal(size=600)
CLASSES = np.digitize(SUM, [-3, 0, 3])
QUIET = {"verbose": 0, "allow_writing_files": False, "thread_count": 1, "learning_rate": 0.5}
LGBM = {"num_leaves": 12, "learning_rate": 0.5, "verbose": -1, "n_jobs": 1}
FOREST = {"max_depth": 5, "random_state": 0}


def both_shapes():
    """A tree of one split is oblivious."""
    stumps = lightgbm.LGBMRegressor(n_estimators=6, **LGBM | {"num_leaves": 2}).fit(X, SUM)
    return lightgbm.LGBMRegressor(n_estimators=20, **LGBM).fit(X, SUM, init_model=stumps)


MODELS = {
    "oblivious": lambda: catboost.CatBoostClassifier(140, depth=3, **QUIET).fit(X, SUM > 0),
    "branching": lambda: lightgbm.LGBMClassifier(n_estimators=25, **LGBM).fit(X, SUM > 0),
    "both shapes": both_shapes,
    "trees for each class": lambda: lightgbm.LGBMClassifier(n_estimators=6, **LGBM).fit(X, CLASSES),
    "shared oblivious": lambda: catboost.CatBoostClassifier(20, depth=4, **QUIET).fit(X, CLASSES),
    "shared branching": lambda: ensemble.RandomForestClassifier(6, **FOREST).fit(
        X, 3 * CLASSES + np.digitize(X[:, 4], [-99, 99])
    ),
}
FORMS = [(name, "speed") for name in MODELS]
FORMS += [("shared oblivious", "size"), ("shared branching", "size")]


@cache
def fitted(name):
    return MODELS[name]()


def raw(model, rows):
    if isinstance(model, catboost.CatBoost):
        found = model.predict(rows, prediction_type="RawFormulaVal")
    elif isinstance(model, lightgbm.LGBMModel):
        found = model.predict(rows, raw_score=True)
    else:
        found = model.predict_proba(rows)
    return found.reshape(len(rows), -1)


def emulated(trees, build, rows):
    image = link_trees(trees, build, "edge_trees_scores")
    return bench_function(image, build, "edge_trees_scores", rows, len(trees.forests))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    ("cpu", "instructions", "flash"), [("cortex-m4", 3450, 23_000), ("cortex-m0plus", 4400, 22_600)]
)
def test_200_trees_of_depth_6(bench_catboost, bench_rows, cpu, compiler, instructions, flash):
    if compiler == "gcc":
        need("arm-none-eabi-gcc")
    trees, rows = load_quantized(bench_catboost, "int16", leaf_bits=8), bench_rows[0][::400]
    cost, scores = emulated(trees, Build(CPUS[cpu], compiler), rows)
    assert scores == integer_scores(trees, rows).tolist()
    assert cost.flash_bytes <= flash
    assert cost.frames["open"].worst_instructions <= instructions


def test_200_trees_of_depth_6_keep_nearly_every_class(bench_catboost, bench_rows, tmp_path):
    rows = bench_rows[0][::7]
    scores, classes, result = compiled_scores(bench_catboost, tmp_path, rows, leaf_bits=8)
    assert result["error_bound"] < 0.52
    assert np.abs(scores - raw(bench_catboost, rows)).max() < 0.09
    assert np.sum(classes != bench_catboost.predict(rows)) <= 3


@pytest.mark.parametrize("kind", ["int16", "float32"])
@pytest.mark.parametrize(("name", "optimize"), FORMS)
def test_the_c_is_bit_exact_and_within_the_bound(tmp_path, name, optimize, kind):
    model, options = fitted(name), {"optimize": optimize, "input": kind, "leaf_bits": 8}
    scores, _, result = compiled_scores(model, tmp_path, X, **options)
    trees = load_quantized(model, kind, leaf_bits=8)
    np.testing.assert_array_equal(scores, integer_scores(trees, X) / trees.scale)
    assert np.abs(scores - raw(model, X)).max() <= result["error_bound"] + 1e-9


@pytest.mark.long
@pytest.mark.parametrize("cpu", ["cortex-m4", "cortex-m0plus", "rv32imc"])
@pytest.mark.parametrize(("name", "optimize"), FORMS)
def test_a_processor_is_bit_exact_in_less_flash(name, optimize, cpu):
    build, rows = Build(CPUS[cpu], optimize=optimize), X[:40].astype("<i2")
    narrow, wide = (load_quantized(fitted(name), "int16", bits) for bits in (8, 16))
    cost, scores = emulated(narrow, build, rows)
    assert scores == integer_scores(narrow, rows).tolist()
    assert cost.flash_bytes < 0.95 * emulated(wide, build, rows[:1])[0].flash_bytes


def test_the_bound_is_reached_where_every_tree_rounds_the_same_way(tmp_path):
    """Each tree has two bits of its own, so some row meets the worst leaf of them all."""
    rows = np.array(list(itertools.product((0, 1), repeat=8)), "f4")
    model = ensemble.RandomForestRegressor(4).fit(rows, rows[:, 0])
    for number, tree in enumerate(model.estimators_):
        pair = rows[:, 2 * number : 2 * number + 2].astype(int) @ [1, 2]
        tree.fit(rows, np.random.default_rng(number).normal(size=4)[pair] / 3**number)
    scores, _, result = compiled_scores(model, tmp_path, rows, leaf_bits=8)
    largest = np.abs(scores[:, 0] - model.predict(rows)).max()
    assert largest == pytest.approx(result["error_bound"], rel=1e-9)


def close_calls(outputs):
    """One huge leaf in each tree makes its step coarse for the others."""
    targets = CLASSES if outputs > 1 else SUM > 0
    model = ensemble.GradientBoostingClassifier(n_estimators=5, random_state=0).fit(X, targets)
    for tree in (estimator.tree_ for estimator in model.estimators_.ravel()):
        tree.value[-1] = 200
    return model


@pytest.mark.parametrize("by_treelite", [False, True])
@pytest.mark.parametrize("outputs", [1, 4])
def test_the_rows_that_change_class_are_counted(tmp_path, monkeypatch, outputs, by_treelite):
    monkeypatch.setattr(source_check, "rows_at_thresholds", lambda *_: X)
    model = close_calls(outputs)
    given = treelite.sklearn.import_model(model) if by_treelite else model
    _, classes, result = compiled_scores(given, tmp_path, X, leaf_bits=8)
    assert result["changed_classes"] == np.sum(classes != model.predict(X)) > 0


def test_a_class_that_rounding_cannot_explain_is_still_a_refusal(tmp_path, monkeypatch):
    sound = standalone.quantize_floats
    monkeypatch.setattr(
        standalone, "quantize_floats", lambda *a, **k: replace(sound(*a, **k), class_above=10**7)
    )
    with pytest.raises(edge.EdgeError, match="gives class 1, and the integer trees class 0"):
        edge.compile_trees(fitted("branching"), tmp_path / "out", leaf_bits=8)


def test_a_leaf_of_one_half_is_still_a_tie(tmp_path):
    model = DecisionTreeClassifier(min_samples_leaf=2, random_state=0).fit(X, np.arange(len(X)) % 2)
    ties = X[model.predict_proba(X)[:, 1] == 0.5]
    assert len(ties) > 50
    assert not compiled_scores(model, tmp_path, ties, leaf_bits=8)[1].any()


def test_a_tie_that_rounding_tips_is_counted_and_not_refused(tmp_path):
    model = ensemble.RandomForestClassifier(2, max_depth=2, random_state=0).fit(X, SUM > 0)
    for estimator, share in zip(model.estimators_, (13 / 16, 3 / 16), strict=True):
        estimator.tree_.value[:] = [1 - share, share]
    assert edge.compile_trees(model, tmp_path / "16")["changed_classes"] == 0
    assert edge.compile_trees(model, tmp_path / "8", leaf_bits=8)["changed_classes"] == 2000


def test_the_command_tells_of_the_classes_in_words_and_in_json(tmp_path):
    path = tmp_path / "model.bin"
    treelite.sklearn.import_model(close_calls(outputs=1)).serialize(path)
    words = ("compile", path, "-o", tmp_path / "out", "--force")
    usual, narrow = edge_json(*words), edge_json(*words, "--leaf-bits", "8")
    assert (usual["leaf_bits"], narrow["leaf_bits"]) == (16, 8)
    assert usual["changed_classes"] < narrow["changed_classes"]
    printed = command(*words, "--leaf-bits", "8").out
    assert f"The class changes on {narrow['changed_classes']} of those rows." in printed


def test_a_regressor_is_said_to_have_no_classes(tmp_path):
    result = edge.compile_model(fitted("both shapes"), tmp_path, leaf_bits=8)
    assert result.to_dict()["changed_classes"] is None
    assert "no changes of class were counted" in str(result)


def test_without_the_library_the_changes_are_said_to_be_unknown(tmp_path, monkeypatch):
    path = tmp_path / "model.txt"
    fitted("branching").booster_.save_model(path)
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    result = edge.compile_model(path, tmp_path / "out", leaf_bits=8)
    assert result.changed_classes is None
    assert "not known how many classes" in str(result)


@pytest.mark.parametrize(
    ("depth", "flags", "cause"),
    [
        (3, ("--leaf-bits", "8", "--optimize", "size"), "tables of 16-bit words"),
        (1, ("--leaf-bits", "8"), "over two leaves"),
        (3, ("--leaf-bits", "4"), "Make --leaf-bits 8 or 16"),
    ],
)
def test_what_would_save_nothing_is_refused(tmp_path, depth, flags, cause):
    model = catboost.CatBoostClassifier(5, depth=depth, **QUIET).fit(X, SUM > 0)
    path = str(tmp_path / "model.cbm")
    model.save_model(path)
    assert cause in refusal("compile", path, "-o", tmp_path / "out", *flags)
    assert not (tmp_path / "out").exists()


def test_16_bits_hold_both_ends_of_their_range_with_no_step():
    forest = Forest((Tree(splits=((0, 0), (1, 0)), leaves=(-32768, -1, 1, 32767)),), bias=0)
    assert tabled_leaves(forest) == [-32768, -1, 1, 32767]


def test_a_whole_detector_is_refused(tmp_path):
    told = refusal("compile", "builtin:scalp-v3", "-o", tmp_path / "out", "--leaf-bits", "8")
    assert "--leaf-bits is for bare tree models" in told
