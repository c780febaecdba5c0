"""scikit-learn to treelite, checked against the model's own predictions."""

import warnings
from typing import Any

import numpy as np
import treelite
from sklearn import ensemble, tree

from edge.common.arrays import Array
from edge.common.errors import EdgeError

_SUPPORTED = (
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
    ensemble.GradientBoostingClassifier,
    ensemble.GradientBoostingRegressor,
    ensemble.HistGradientBoostingClassifier,
    ensemble.HistGradientBoostingRegressor,
    ensemble.IsolationForest,  # refused later, with its own reason
)


def _as_forest(single: Any) -> Any:
    classifies = isinstance(single, tree.DecisionTreeClassifier)
    forest = (ensemble.RandomForestClassifier if classifies else ensemble.RandomForestRegressor)(1)
    forest.estimators_ = [single]
    for name in ("n_features_in_", "n_outputs_", "n_classes_", "classes_"):
        if hasattr(single, name):
            setattr(forest, name, getattr(single, name))
    return forest


def _margins(model: Any, rows: Array) -> Array:
    """What the trees add up to, before any link."""
    if hasattr(model, "decision_function"):
        return np.asarray(model.decision_function(rows))
    if hasattr(model, "predict_proba"):
        return np.asarray(model.predict_proba(rows)[:, -1])
    predicted: Array = model.predict(rows)
    return np.log(predicted) if getattr(model, "loss", "") in ("poisson", "gamma") else predicted


def _check(model: Any, converted: Any) -> None:
    header, count = converted.get_header_accessor(), converted.num_feature
    if header.get_field("num_class").max() > 2 or header.get_field("num_target")[0] > 1:
        return  # refused later
    rows = np.random.default_rng(0).normal(size=(64, count)) * np.logspace(-1, 4, 64)[:, None]
    rows = rows.astype(np.float32).astype(float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the rows have no feature names
        expected = _margins(model, rows)
    found = treelite.gtil.predict(converted, rows, pred_margin=True, nthread=1).reshape(
        len(rows), -1
    )
    if not np.allclose(found[:, -1], expected, rtol=1e-5, atol=1e-6 * np.abs(expected).max()):
        raise EdgeError(
            f"This {type(model).__name__} predicts differently once converted to treelite, so it"
            " was"
            " not compiled. Train it without a custom `init` or categorical features."
        )


def convert_sklearn(model: Any) -> Any:
    name = type(model).__name__
    single = isinstance(model, tree.DecisionTreeClassifier | tree.DecisionTreeRegressor)
    if not (single or isinstance(model, _SUPPORTED)):
        part = ""
        if hasattr(model, "steps"):
            part = " Give its last step, and do what the others do in your own code."
        elif hasattr(model, "best_estimator_"):
            part = " Give its best_estimator_."
        raise EdgeError(
            f"scikit-learn's {name} is not supported. These are, as classifier or regressor:"
            " DecisionTree, ExtraTree, RandomForest, ExtraTrees, GradientBoosting and"
            f" HistGradientBoosting.{part}"
        )
    if not hasattr(model, "n_features_in_"):
        raise EdgeError(f"This {name} has not been trained. Call its fit first.")
    if getattr(model, "init", None) not in (None, "zero"):
        raise EdgeError(f"This {name} starts from another model. Train again without `init`.")
    if np.any(getattr(model, "is_categorical_", None)):
        raise EdgeError(
            f"This {name} has categorical features. Encode them as numbers and train again."
        )
    converted = treelite.sklearn.import_model(_as_forest(model) if single else model)
    if isinstance(model, ensemble.IsolationForest):
        return converted
    _check(model, converted)
    if getattr(model, "loss", "") == "exponential":  # whose margin is half the log-odds
        converted.get_header_accessor().set_field("sigmoid_alpha", np.array([2], np.float32))
    return converted
