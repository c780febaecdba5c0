"""Training tree models on the core's own integers, and turning them into the core's."""

import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edge.common.errors import EdgeError, suggest
from edge.compiler.float_trees import FloatModel, read_trees
from edge.compiler.loaders import load_trees
from edge.compiler.quantize import Quantized, quantize_floats
from edge.compiler.source_check import Checked, check_against
from edge.compiler.witness import witness_for
from edge.model.format import Kind, ModelData
from edge.model.row import columns, prune
from edge.model.settings import Settings
from edge.model.trees import Forest, encode_forest
from edge.training.classifiers.estimators import kind_of, new_classifier, parameters_of
from edge.training.examples.rows import Examples


@dataclass(frozen=True)
class Learnt:
    """A model with its classifier in place, and the float classifier that it came from."""

    model: ModelData
    float_name: str = ""
    float_bytes: bytes = b""
    importance: dict[str, float] | None = None
    error_bound: float | None = None
    checked: Checked | None = None
    estimator: str | None = None
    trees: int | None = None
    depth: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    """These three are as it was fitted, whatever was asked for."""
    lost_windows: bool = False
    """A budget has taken its window features."""


def _float_file(classifier: Any, trees: Any, name: str) -> tuple[str, bytes]:
    if name == "lightgbm":
        return "classifier.txt", classifier.booster_.model_to_string().encode()
    if name == "xgboost":
        return "classifier.json", bytes(classifier.get_booster().save_raw("json"))
    if name != "catboost":
        return "classifier.treelite", trees.serialize_bytes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "classifier.cbm"
        classifier.save_model(str(path))
        return path.name, path.read_bytes()


def _with_forest(base: ModelData, forest: Forest) -> ModelData:
    model, moved = prune(base, forest.features)
    tables = encode_forest(forest.renumbered(moved), with_runs=model.extension is not None)
    return replace(model, classifier=Kind.TREES, tables=tables)


def _fit(classifier: Any, rows: Any, examples: Examples) -> None:
    weights = examples.weights if np.any(examples.weights != 1) else None
    try:
        with (
            warnings.catch_warnings(record=True, action="always") as said,
            redirect_stdout(sys.stderr),
        ):
            classifier.fit(rows, examples.labels, sample_weight=weights)
    except MemoryError:
        raise
    except Exception as error:  # each library has its own
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][-300:]
        advice = "Check its parameters."
        if "early stopping" in cause.lower():
            advice = "It is given no validation set, so leave out early stopping."
        raise EdgeError(
            f"The {kind_of(classifier)} could not be fitted ({cause}). {advice}"
        ) from None
    for unused in re.findall(r'{ "(\w+)".* } are not used', " ".join(str(w.message) for w in said)):
        known = sorted(classifier.get_params().keys() - {unused})
        raise EdgeError(f"XGBoost does not use the parameter {unused}. {suggest(unused, known)}")
    if list(classifier.classes_) != [0, 1]:
        raise EdgeError(
            "Class 1 must be the second, since it is the seizure. Leave out class_names."
        )


def _quantized(classifier: Any, trees: Any) -> tuple[FloatModel, Quantized, Checked]:
    """The alarm has its own threshold, so only the scores are checked, and not the classes."""
    source = f"The {kind_of(classifier)}"
    floats = read_trees(trees, source)
    if len(floats.biases) != 1 or floats.output not in ("log-odds", "probability"):
        raise EdgeError(
            f"{source} does not give one probability of a seizure, or its log-odds. Use a loss or"
            " objective for two classes, such as its default."
        )
    found = quantize_floats(floats, trees.num_feature, source, float_input=False)
    witness = witness_for(classifier, trees)
    assert witness
    of_scores = replace(witness, answer=lambda rows: (witness.answer(rows)[0], None))
    return floats, found, check_against(of_scores, floats, found, source)


def _importance(classifier: Any, floats: FloatModel, names: list[str]) -> dict[str, float]:
    """By the count of splits, where the library has no measure of its own."""
    weights: Any = getattr(classifier, "feature_importances_", None)
    if np.ndim(weights) != 1:
        used = [node.feature for tree in floats.trees for node in tree.nodes if node]
        weights = np.bincount(used, minlength=len(names))
    weights = np.nan_to_num(np.asarray(weights))
    return dict(zip(names, (weights / (weights.sum() or 1)).tolist(), strict=True))


def learn_forest(
    base: ModelData,
    examples: Examples,
    settings: Settings,
    offered: list[int],
    chosen: list[int],
    tree_count: int | None = None,
) -> Learnt:
    """Learns from the `chosen` columns. The model keeps only the feature groups that it reads.

    The user's parameters may refer to any column that was `offered`, by its name or its place. So
    their classifier is shown all of those, and the ones that were not chosen hold zeros.
    """
    training = settings.training
    shown = offered if training.parameters or training.estimator is not None else chosen
    rows = np.where(np.isin(shown, chosen), examples.rows[:, shown], 0).astype(np.float32)
    names = [column.name for column in map(columns(base).__getitem__, shown)]
    classifier = new_classifier(settings, features=names, trees=tree_count)
    takes_names = training.classifier == "catboost" or "[" not in "".join(names)  # others refuse [
    _fit(classifier, pd.DataFrame(rows, columns=names) if takes_names else rows, examples)
    trees = load_trees(classifier)
    floats, found, checked = _quantized(classifier, trees)
    model = replace(
        _with_forest(base, found.forest.renumbered(dict(enumerate(shown)))),
        score_scale=int(found.scale),
        notes=base.notes
        | {"output": found.output, "error_bound": float(f"{found.error_bound * 1.005:.3g}")},
    )
    return Learnt(
        model,
        *_float_file(classifier, trees, training.classifier),
        importance=_importance(classifier, floats, names),
        error_bound=found.error_bound,
        checked=checked,
        estimator=kind_of(classifier),
        trees=len(found.forest.trees),
        depth=int(max(trees.get_tree_depth(), default=0)),
        parameters=parameters_of(classifier),
    )


def largest_that_fits(
    learn: Callable[[int], Learnt], fits: Callable[[ModelData], bool], most: int, least: int
) -> Learnt | None:
    """Halves the range of tree counts until it is within 3%."""
    if not fits((best := learn(least)).model):
        return None
    while most - least > max(1, least // 32):
        middle = (least + most) // 2
        if fits((tried := learn(middle)).model):
            best, least = tried, middle
        else:
            most = middle
    return best
