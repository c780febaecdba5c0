"""Training tree models on the core's own integers, and turning them into the core's."""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.errors import import_extra
from edge.compiler.loaders import load_trees
from edge.compiler.quantize import quantize
from edge.model.format import Family, Kind, ModelData
from edge.model.row import columns, prune
from edge.model.settings import Settings
from edge.model.trees import Forest, encode_forest
from edge.training.examples.rows import Examples

# Frames of one seizure are much alike, so there is far less to learn from than the rows suggest.
_FOR_FEW_SEIZURES = {
    "learning_rate": 0.2,
    "leaf_estimation_iterations": 1,
    "rsm": 0.3,
    "l2_leaf_reg": 50,
    "random_strength": 5,
    "border_count": 32,
}


@dataclass(frozen=True)
class Learnt:
    """A model with its classifier in place, and the float classifier that it came from."""

    model: ModelData
    float_name: str = ""
    float_bytes: bytes = b""
    importance: dict[str, float] | None = None
    error_bound: float | None = None


def new_classifier(settings: Settings, threads: int = -1) -> Any:
    """Each takes about 150 bytes of tables for each of `trees` at depth 6, or has the published
    settings. None of them depends on the number of threads."""
    training, seed, (trees, depth) = settings.training, settings.training.seed, settings.forest_size
    if training.classifier == "lightgbm":
        lightgbm = import_extra("lightgbm", "lightgbm", "LightGBM")
        size = (1000, 31) if training.library_defaults else (trees, max(2 ** (depth - 2), 2))
        return lightgbm.LGBMClassifier(
            n_estimators=size[0],
            num_leaves=size[1],
            learning_rate=0.05,
            random_state=seed,
            deterministic=True,
            force_col_wise=True,
            n_jobs=1,
            verbose=-1,
        )
    if training.classifier == "random-forest":
        from sklearn.ensemble import RandomForestClassifier

        count, leaves = (100, None) if training.library_defaults else (max(trees // 4, 1), 2**depth)
        return RandomForestClassifier(
            count, max_leaf_nodes=leaves, random_state=seed, n_jobs=threads
        )
    import catboost

    shape: dict[str, float] = (
        {} if training.library_defaults else {"iterations": trees, "depth": depth}
    )
    if shape and settings.family == Family.RELATIVE:
        shape |= _FOR_FEW_SEIZURES
    return catboost.CatBoostClassifier(
        **shape, random_seed=seed, thread_count=threads, verbose=False, allow_writing_files=False
    )


def _float_file(classifier: Any, trees: Any, name: str, names: list[str]) -> tuple[str, bytes]:
    if name == "lightgbm":
        return "classifier.txt", classifier.booster_.model_to_string().encode()
    if name == "random-forest":
        return "classifier.treelite", trees.serialize_bytes()
    with tempfile.TemporaryDirectory() as folder:
        classifier.set_feature_names(names)
        classifier.save_model(str(path := Path(folder) / "classifier.cbm"))
        return path.name, path.read_bytes()


def _with_forest(base: ModelData, forest: Forest) -> ModelData:
    model, moved = prune(base, forest.features)
    tables = encode_forest(forest.renumbered(moved), with_runs=model.extension is not None)
    return replace(model, classifier=Kind.TREES, tables=tables)


def learn_forest(
    base: ModelData, examples: Examples, chosen: list[int], settings: Settings
) -> Learnt:
    """Learns from the `chosen` columns. The model keeps only the feature groups that it reads."""
    classifier = new_classifier(settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = examples.rows[:, chosen].astype(np.float32)
        classifier.fit(rows, examples.labels, sample_weight=examples.weights)
    trees = load_trees(classifier)
    found, names = quantize(trees), [columns(base)[index].name for index in chosen]
    weights = np.nan_to_num(classifier.feature_importances_)
    importance = dict(zip(names, (weights / (weights.sum() or 1)).tolist(), strict=True))
    model = _with_forest(base, found.forest.renumbered(dict(enumerate(chosen))))
    model = replace(
        model,
        score_scale=int(found.scale),
        notes=model.notes
        | {"output": found.output, "error_bound": float(f"{found.error_bound * 1.005:.3g}")},
    )
    return Learnt(
        model,
        *_float_file(classifier, trees, settings.training.classifier, names),
        importance,
        found.error_bound,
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
