"""Every library's trees, compiled, against that library's own predictions."""

import pickle

import catboost
import lightgbm
import numpy as np
import pytest
import treelite
import xgboost
from sklearn import ensemble, pipeline, tree

import edge
from edge.compiler.loaders import load_trees
from edge.compiler.quantize import quantize
from edge.reference.classify.trees import leaf_numbers
from support.cli import edge as command
from support.cli import edge_json, refusal
from support.data import real
from support.trees import compiled_outputs

QUIET = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
LGBM = {"n_estimators": 12, "num_leaves": 9, "verbose": -1, "n_jobs": 1}
XGB = {"n_estimators": 12, "max_depth": 4, "n_jobs": 1}

MODELS = {
    "catboost": lambda: catboost.CatBoostClassifier(12, depth=4, **QUIET),
    "catboost nan high": lambda: catboost.CatBoostClassifier(12, depth=4, nan_mode="Max", **QUIET),
    "catboost depthwise": lambda: catboost.CatBoostClassifier(
        12, depth=4, grow_policy="Depthwise", **QUIET
    ),
    "catboost lossguide": lambda: catboost.CatBoostRegressor(12, grow_policy="Lossguide", **QUIET),
    "lightgbm": lambda: lightgbm.LGBMClassifier(sigmoid=0.7, **LGBM),
    "lightgbm regressor": lambda: lightgbm.LGBMRegressor(**LGBM),
    "lightgbm forest": lambda: lightgbm.LGBMRegressor(
        boosting_type="rf", subsample=0.7, subsample_freq=1, **LGBM
    ),
    "xgboost": lambda: xgboost.XGBClassifier(**XGB),
    "xgboost regressor": lambda: xgboost.XGBRegressor(**XGB),
    "xgboost dart": lambda: xgboost.XGBClassifier(booster="dart", rate_drop=0.3, **XGB),
    "random forest": lambda: ensemble.RandomForestClassifier(6, max_depth=6, random_state=0),
    "extra trees": lambda: ensemble.ExtraTreesRegressor(6, max_depth=6, random_state=0),
    "histogram boosting": lambda: ensemble.HistGradientBoostingClassifier(max_iter=8),
    "gradient boosting": lambda: ensemble.GradientBoostingRegressor(n_estimators=8),
    "exponential loss": lambda: ensemble.GradientBoostingClassifier(
        loss="exponential", n_estimators=8
    ),
    "single tree": lambda: tree.DecisionTreeClassifier(max_depth=6, random_state=0),
    "xgboost base score": lambda: xgboost.XGBClassifier(base_score=0.2, **XGB),
}


def training_data(kind, regression=False, missing=False):
    random = np.random.default_rng(0)
    x = random.normal(size=(900, 5)) * [3, 40, 9000, 1, 300]
    y = x[:, 0] * x[:, 3] + np.sin(x[:, 1] / 20) + x[:, 2] / 9000 + random.normal(0, 0.5, len(x))
    x = np.clip(np.rint(x), -32768, 32767) if kind == "int16" else x * [1, 1e-6, 1e6, 1, 1]
    if missing:
        x[(y > 0.5) & (random.random(len(x)) < 0.3), 0] = x[
            (y < 0) & (random.random(len(x)) < 0.3), 1
        ] = np.nan
    return x.astype(np.float32), 50 * y + 1000 if regression else (y > 0.3).astype(int)


def own_output(model, rows):
    if isinstance(model, catboost.CatBoost):
        return model.predict(rows, prediction_type="RawFormulaVal")
    if isinstance(model, xgboost.XGBModel):
        return model.predict(rows, output_margin=True)
    if isinstance(model, ensemble.RandomForestClassifier | tree.DecisionTreeClassifier):
        return model.predict_proba(rows)[:, 1]
    if hasattr(model, "predict_proba"):
        no, yes = model.predict_proba(rows).T
        return np.log(yes / no)
    return model.predict(rows)


def rows_around_thresholds(model, x, kind, missing):
    """Training rows, each with one value set at or beside a threshold, for every threshold."""
    trees, splits = load_trees(model), set()
    for nodes in map(trees.get_tree_accessor, range(trees.num_tree)):
        inner = nodes.get_field("node_type") > 0
        splits |= set(
            zip(
                nodes.get_field("split_index")[inner],
                nodes.get_field("threshold")[inner],
                strict=True,
            )
        )
    splits |= {(feature, at) for feature in range(5) for at in (0.0, -0.0, -32768, 32767)}
    rows = []
    for number, (feature, threshold) in enumerate(sorted(splits)):
        at = np.float32(np.clip(threshold, -1e38, 1e38))
        values = [
            at,
            np.nextafter(at, np.float32(-np.inf)),
            np.nextafter(at, np.float32(np.inf)),
            np.nan if missing else -at,
        ]
        for value in (
            np.clip(np.floor(at) + np.arange(-1, 3), -32768, 32767) if kind == "int16" else values
        ):
            for row in np.roll(x, -8 * number, axis=0)[:8].copy():
                row[feature] = value
                rows.append(row)
    return np.array(rows)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kind", "optimize"), [("int16", "speed"), ("int16", "size"), ("float32", "speed")]
)
@pytest.mark.parametrize("name", MODELS)
def test_compiled_trees_take_the_librarys_own_branches(tmp_path, name, kind, optimize):
    """Only the rounding of leaves is allowed for, which is far less than any two leaves differ."""
    model, missing = (
        MODELS[name](),
        kind == "float32" and name not in ("gradient boosting", "exponential loss"),
    )
    x, y = training_data(kind, "Regressor" in type(model).__name__, missing)
    rows = rows_around_thresholds(model.fit(x, y), x, kind, missing)
    found, result = compiled_outputs(model, tmp_path, rows, input=kind, optimize=optimize)
    expected = own_output(model, rows)
    np.testing.assert_allclose(found, expected, rtol=2e-6, atol=result["error_bound"] + 2e-6)
    assert result["error_bound"] < expected.std() / 300


def test_catboost_reaches_the_same_leaves_on_every_row(bench_catboost, bench_rows, tmp_path):
    rows, trees = bench_rows[0], quantize(load_trees(bench_catboost))
    leaves = np.column_stack([leaf_numbers(each, rows) for each in trees.forest.trees])
    np.testing.assert_array_equal(leaves, bench_catboost.calc_leaf_indexes(rows))
    found, result = compiled_outputs(bench_catboost, tmp_path, rows)
    assert np.abs(found - own_output(bench_catboost, rows)).max() <= result["error_bound"] <= 0.005


@pytest.mark.parametrize("scale", [1e-7, 1e9])
def test_tiny_and_huge_outputs_keep_their_precision(tmp_path, scale):
    x, y = training_data("int16", regression=True)
    model = MODELS["catboost lossguide"]().fit(x, y * scale)
    model.set_scale_and_bias(-2.5, 3 * scale)
    np.testing.assert_allclose(
        compiled_outputs(model, tmp_path, x)[0], own_output(model, x), atol=0.2 * scale
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "file", ["m.cbm", "catboost.json", "m.txt", "xgboost.json", "m.ubj", "m.treelite"]
)
def test_saved_models_compile_to_what_live_ones_do(tmp_path, file):
    name = {
        "m.cbm": "catboost",
        "m.txt": "lightgbm",
        "m.ubj": "xgboost",
        "m.treelite": "random forest",
    }.get(file, file[:-5])
    model, path = MODELS[name]().fit(*training_data("int16")), tmp_path / file
    if name == "catboost":
        model.save_model(str(path), format=path.suffix[1:])
    elif name == "random forest":
        treelite.sklearn.import_model(model).serialize(path)
    else:
        getattr(model, "booster_", model).save_model(str(path))
    if path.suffix in (".txt", ".json"):  # as Windows editors save them
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    saved = edge_json("compile", path, "-o", tmp_path / "a")
    live = edge.compile_trees(model, tmp_path / "b")
    assert saved.pop("checked_against") in (live.pop("checked_against"), "treelite")
    assert saved == pytest.approx(live)
    assert (tmp_path / "a/edge_trees.c").read_text() == (tmp_path / "b/edge_trees.c").read_text()

    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert file in refusal("compile", path, "-o", tmp_path / "c") and not (tmp_path / "c").exists()


def _unrepresentable(name):
    x, y = training_data("int16")
    codes = np.column_stack([y + 2 * (x[:, 0] > 0), x[:, 1]]).astype(int)
    texts = [
        [("calm quiet", "loud spike")[label], value]
        for label, value in zip(y, x[:, 0], strict=True)
    ]
    return {
        "categorical": lambda: MODELS["catboost"]().fit(codes, y, cat_features=[0]),
        "categorical split": lambda: MODELS["lightgbm"]().fit(codes, y, categorical_feature=[0]),
        "text": lambda: MODELS["catboost"]().fit(texts, y, text_features=[0]),
        "zero as missing": lambda: lightgbm.LGBMClassifier(zero_as_missing=True, **LGBM).fit(x, y),
        "linear leaves": lambda: lightgbm.LGBMRegressor(linear_tree=True, **LGBM).fit(x, y),
        "too large": lambda: ensemble.ExtraTreesRegressor(1).fit(
            np.arange(40000)[:, None], np.arange(40000)
        ),
        "cannot be compiled": dict,
        "DecisionTree, ExtraTree": lambda: ensemble.AdaBoostClassifier(n_estimators=2).fit(x, y),
        "its last step": lambda: pipeline.make_pipeline(MODELS["single tree"]()).fit(x, y),
    }[name]()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "categorical",
        "categorical split",
        "text",
        "zero as missing",
        "linear leaves",
        "too large",
        "cannot be compiled",
        "DecisionTree, ExtraTree",
        "its last step",
    ],
)
def test_what_cannot_be_represented_is_refused_by_name_before_anything_is_written(tmp_path, name):
    with pytest.raises(edge.EdgeError) as caught:
        edge.compile_trees(_unrepresentable(name), tmp_path / "out")
    assert name in str(caught.value) and not list(tmp_path.iterdir())


def test_a_pickle_is_never_opened(tmp_path):
    (path := tmp_path / "model.bin").write_bytes(pickle.dumps(MODELS["random forest"]()))
    assert "is a pickle" in refusal("compile", path, "-o", tmp_path / "out")


@pytest.mark.parametrize(("kind", "suggested"), [("int16", False), ("float32", True)])
def test_float_input_is_suggested_for_a_model_of_floats(tmp_path, kind, suggested):
    MODELS["catboost"]().fit(*training_data(kind)).save_model(str(tmp_path / "m.cbm"))
    assert (
        "--input float32" in command("compile", tmp_path / "m.cbm", "-o", tmp_path / "out").err
    ) == suggested


def test_an_xgboost_file_that_was_stopped_early_gives_its_best_trees(tmp_path):
    folder = real("awkward/xgboost-early-stopping-file")
    table = np.genfromtxt(folder / "expected.csv", delimiter=",", skip_header=1)
    found, result = compiled_outputs(
        folder / "model.json", tmp_path, table[:, :-1], input="float32"
    )
    assert result["trees"] == 7
    assert np.abs(found - table[:, -1]).max() <= result["error_bound"] + 2e-6


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("file", [None, "saved"])
@pytest.mark.parametrize("library", ["catboost", "lightgbm", "xgboost"])
def test_early_stopping_gives_what_each_library_predicts(tmp_path, library, file):
    x, y = training_data("int16")
    data, held_out = (x[:300], y[:300]), [(x[300:], y[300:])]
    stops = {"n_estimators": 80, "learning_rate": 0.9, "early_stopping_rounds": 9}
    model = {
        "catboost": lambda: catboost.CatBoostClassifier(**stops, **QUIET),
        "lightgbm": lambda: lightgbm.LGBMClassifier(**LGBM | stops),
        "xgboost": lambda: xgboost.XGBClassifier(**XGB | stops),
    }[library]().fit(*data, eval_set=held_out)
    if file:
        file = tmp_path / {"catboost": "m.cbm", "lightgbm": "m.txt", "xgboost": "m.ubj"}[library]
        getattr(model, "booster_", model).save_model(str(file))
    found, result = compiled_outputs(file or model, tmp_path / "out", x)
    assert result["trees"] < 70
    assert np.abs(found - own_output(model, x)).max() <= result["error_bound"] + 1e-5


@pytest.mark.parametrize(
    "make",
    [
        lambda: xgboost.XGBRegressor(objective="count:poisson", **XGB),
        lambda: lightgbm.LGBMRegressor(objective="poisson", **LGBM),
        lambda: catboost.CatBoostRegressor(12, loss_function="Poisson", **QUIET),
        lambda: ensemble.HistGradientBoostingRegressor(loss="poisson", max_iter=8),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_an_output_behind_a_link_is_named_for_what_it_is(tmp_path, make):
    x, y = training_data("int16")
    model = make().fit(x, 3 * y + 1)
    found, result = compiled_outputs(model, tmp_path, x)
    assert "log" in result["output"] and "odds" not in result["output"]
    assert np.abs(found - np.log(model.predict(x))).max() <= result["error_bound"] + 1e-5
