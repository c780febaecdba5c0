"""scikit-learn to treelite."""

import copy
from typing import Any

import numpy as np
import treelite
from sklearn import ensemble, tree

from edge.common.errors import EdgeError
from edge.compiler.float_trees import with_notes

CLASSIFIERS = (
    ensemble.RandomForestClassifier,
    ensemble.ExtraTreesClassifier,
    ensemble.GradientBoostingClassifier,
    ensemble.HistGradientBoostingClassifier,
    tree.DecisionTreeClassifier,
)
_OTHERS = (
    ensemble.RandomForestRegressor,
    ensemble.ExtraTreesRegressor,
    ensemble.GradientBoostingRegressor,
    ensemble.HistGradientBoostingRegressor,
    tree.DecisionTreeRegressor,
    ensemble.IsolationForest,
)


def _as_forest(single: Any) -> Any:
    classifies = isinstance(single, tree.DecisionTreeClassifier)
    forest = (ensemble.RandomForestClassifier if classifies else ensemble.RandomForestRegressor)(1)
    forest.estimators_ = [single]
    for name in ("n_features_in_", "n_outputs_", "n_classes_", "classes_"):
        if hasattr(single, name):
            setattr(forest, name, getattr(single, name))
    return forest


def path_length(score: Any, converted: Any) -> Any:
    """An isolation forest's score is minus two to the power of minus this, over a usual length."""
    return -np.log2(-score) * float(converted.get_header_accessor().get_field("ratio_c")[0])


def _as_grown(model: Any) -> Any:
    """treelite reads as many trees as were asked for, though fewer may have been grown."""
    if not hasattr(model, "estimators_"):
        return model
    grown = copy.copy(model)
    grown.n_estimators = len(model.estimators_)
    return grown


def convert_sklearn(model: Any) -> Any:
    name = type(model).__name__
    single = isinstance(model, tree.DecisionTreeClassifier | tree.DecisionTreeRegressor)
    if not isinstance(model, CLASSIFIERS + _OTHERS):
        part = ""
        if hasattr(model, "steps"):
            part = " Give its last step, and do what the others do in your own code."
        elif hasattr(model, "best_estimator_"):
            part = " Give its best_estimator_."
        raise EdgeError(
            f"scikit-learn's {name} is not supported. These are, as classifier or regressor:"
            " DecisionTree, ExtraTree, RandomForest, ExtraTrees, GradientBoosting and"
            f" HistGradientBoosting; and IsolationForest.{part}"
        )
    if not hasattr(model, "n_features_in_"):
        raise EdgeError(f"This {name} has not been trained. Call its fit first.")
    if getattr(model, "init", None) not in (None, "zero"):
        raise EdgeError(f"This {name} starts from another model. Train again without `init`.")
    if np.any(getattr(model, "is_categorical_", None)):
        raise EdgeError(
            f"This {name} has categorical features. Encode them as numbers and train again."
        )
    if np.min(getattr(model, "n_classes_", 2)) < 2:
        raise EdgeError(
            f"This {name} has seen only one class, so it always gives that. Train it on two or"
            " more."
        )
    converted = treelite.sklearn.import_model(_as_forest(model) if single else _as_grown(model))
    first = model if single else np.ravel(getattr(model, "estimators_", [None])[:1])[0]
    with_notes(
        converted,
        outlier_below=float(path_length(model.offset_, converted))
        if hasattr(model, "offset_")
        else None,
        has_random_thresholds=getattr(first, "splitter", "") == "random",
    )
    if getattr(model, "loss", "") == "exponential":  # whose margin is half the log-odds
        converted.get_header_accessor().set_field("sigmoid_alpha", np.array([2], np.float32))
    return converted
