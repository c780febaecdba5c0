"""XGBoost to treelite, with the trees that its own predict uses."""

import json
import math
import re
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import treelite

from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra
from edge.compiler.float_trees import with_notes


def refuse_own_missing(missing: object, source: object) -> None:
    if isinstance(missing, Real) and not math.isnan(missing):
        raise EdgeError(f"{source} has its own `missing` value, {missing}. Train with NaN for it.")


def _keep_rounds(booster: dict[str, Any], rounds: int) -> bool:
    """A round has trees for each output, and DART a weight for each tree. True if any go."""
    model = booster.get("gbtree", booster)["model"]
    if bounds := model.get("iteration_indptr"):
        model["iteration_indptr"] = bounds[: rounds + 1]
        count = model["iteration_indptr"][-1]
    else:
        in_parallel = int(model["gbtree_model_param"].get("num_parallel_tree", 1))
        count = rounds * in_parallel * len(set(model["tree_info"]))
    before = len(model["trees"])
    model["trees"], model["tree_info"] = model["trees"][:count], model["tree_info"][:count]
    model["gbtree_model_param"]["num_trees"] = str(len(model["trees"]))
    if "weight_drop" in booster:
        booster["weight_drop"] = booster["weight_drop"][:count]
    return bool(count < before)


def from_xgboost_json(text: str, source: object) -> Any:
    """A model that was stopped early still holds the rounds after its best one."""
    document = json.loads(text)
    learner = document["learner"]
    if learner["gradient_booster"]["name"] == "gblinear":
        raise EdgeError(f"{source} is a linear model. Train again with booster='gbtree'.")
    booster = learner["gradient_booster"]
    trees = booster.get("gbtree", booster)["model"]["trees"]
    if "c" in learner.get("feature_types", ()) or any(any(t.get("split_type", ())) for t in trees):
        raise EdgeError(
            f"{source} has categorical features, which cannot be compiled. Encode them as numbers"
            " and train again."
        )
    attributes = learner.get("attributes", {})
    refuse_own_missing(json.loads(attributes.get("scikit_learn", "{}")).get("missing"), source)
    best = attributes.get("best_iteration")
    if best is not None and _keep_rounds(booster, int(best) + 1):
        warn(
            f"{source} was stopped early, so its first {int(best) + 1} rounds are compiled, as"
            " XGBClassifier and XGBRegressor predict. Booster.predict uses them all unless it is"
            " given iteration_range."
        )
    # Its classifier holds whatever the objective gives against a half, even raw log-odds.
    is_raw = learner["objective"]["name"] == "binary:logitraw"
    converted = treelite.frontend.from_xgboost_json(json.dumps(document))
    return with_notes(converted, class_above=0.5 if is_raw else None)


def from_xgboost_binary(path: Path) -> Any:
    """treelite reads this form too, but cannot leave out rounds, or say why it fails."""
    if not re.search(b"best_iteration|logitraw|missing", data := path.read_bytes()):
        choice = "use_suffix" if path.suffix == ".ubj" else "inspect"
        with suppress(treelite.TreeliteError):
            return treelite.frontend.load_xgboost_model(path, format_choice=choice)
    purpose = f"{path} was stopped early, is categorical or is damaged, and reading it"
    xgboost = import_extra("xgboost", "xgboost", purpose)
    booster = xgboost.Booster(model_file=bytearray(data))
    return from_xgboost_json(bytes(booster.save_raw("json")).decode(), path)
