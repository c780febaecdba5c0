"""CatBoost to treelite, which has no loader for it."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from treelite.model_builder import Metadata, ModelBuilder, PostProcessorFunc, TreeAnnotation

from edge.common.errors import EdgeError
from edge.compiler.float_trees import with_notes

_TASKS_AND_LINKS = {
    **dict.fromkeys(("Logloss", "CrossEntropy", "Focal"), ("kBinaryClf", "sigmoid")),
    **dict.fromkeys(("MultiLogloss", "MultiCrossEntropy"), ("kBinaryClf", "sigmoid")),
    **dict.fromkeys(("Poisson", "Tweedie"), ("kRegressor", "exponential")),
    "MultiClass": ("kMultiClf", "softmax"),
    "MultiClassOneVsAll": ("kMultiClf", "multiclass_ova"),
}
"""By the loss."""


def _nested(tree: dict[str, Any]) -> dict[str, Any]:
    """An oblivious tree in the form of the other kinds. Its last split is the root, and each
    leaf's outputs lie together."""

    def node(splits: list[Any], leaves: list[float]) -> dict[str, Any]:
        if not splits:
            return {"value": leaves}
        half = len(leaves) // 2
        left, right = node(splits[:-1], leaves[:half]), node(splits[:-1], leaves[half:])
        return {"split": splits[-1], "left": left, "right": right}

    return node(tree.get("splits") or [], tree["leaf_values"])


def _refuse_unsupported(document: dict[str, Any], source: object) -> None:
    for kind in ("categorical", "text", "embedding"):
        if features := document["features_info"].get(f"{kind}_features"):
            names = ", ".join(str(f.get("feature_id") or f["flat_feature_index"]) for f in features)
            raise EdgeError(
                f"{source} has {kind} features ({names}), which cannot be compiled. "
                "Encode them as numbers and train again."
            )


def _build(document: dict[str, Any], number_type: str) -> Any:
    scale, bias = document["scale_and_bias"]
    features = document["features_info"].get("float_features", [])
    trees = document.get("trees") or [_nested(tree) for tree in document["oblivious_trees"]]
    loss = document.get("model_info", {}).get("params", {}).get("loss_function", {}).get("type")
    task, link = _TASKS_AND_LINKS.get(loss, ("kRegressor", "identity"))
    biases = [float(value) for value in bias] or [0.0]
    targets, classes = (1, len(biases)) if task == "kMultiClf" else (len(biases), 1)
    # treelite writes -1 where a tree serves every target, or every class.
    target_ids, class_ids = ([-1 if n > 1 else 0] * len(trees) for n in (targets, classes))
    builder = ModelBuilder(
        threshold_type=number_type,
        leaf_output_type=number_type,
        metadata=Metadata(
            num_feature=max(len(features), 1),
            task_type=task,
            average_tree_output=False,
            num_target=targets,
            num_class=[classes] * targets,
            leaf_vector_shape=(targets, classes),
        ),
        tree_annotation=TreeAnnotation(len(trees), target_ids, class_ids),
        postprocessor=PostProcessorFunc(link),
        base_scores=biases,
    )
    for root in trees:
        builder.start_tree()
        nodes = [root]
        for key, node in enumerate(nodes):
            builder.start_node(key)
            if "split" in node:
                feature = features[node["split"]["float_feature_index"]]
                builder.numerical_test(
                    feature["flat_feature_index"],
                    float(np.float32(node["split"]["border"])),
                    default_left=feature.get("nan_value_treatment") != "AsTrue",
                    opname="<=",
                    left_child_key=len(nodes),
                    right_child_key=len(nodes) + 1,
                )
                nodes += [node["left"], node["right"]]
            else:
                values = (scale * np.ravel(node["value"]).astype(float)).tolist()
                builder.leaf(values if len(values) > 1 else values[0])
            builder.end_node()
        builder.end_tree()
    return builder.commit()


def _notes(model: Any) -> dict[str, object]:
    stored = dict(model.get_metadata())
    threshold = min(max(float(stored.get("binclass_probability_threshold", 0.5)), 1e-9), 1 - 1e-9)
    numbers = json.loads(stored.get("class_params", "{}")).get("class_to_label", [])
    return {"class_above": math.log(threshold / (1 - threshold)), "class_numbers": numbers}


def convert_catboost(model: Any, source: object, number_type: str = "float64") -> Any:
    if not model.is_fitted():
        raise EdgeError(f"This {type(model).__name__} has not been trained. Call its fit first.")
    if model.get_text_feature_indices() or model.get_embedding_feature_indices():
        raise EdgeError(
            f"{source} has text or embedding features, which cannot be compiled. "
            "Encode them as numbers and train again."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        model.save_model(str(path), format="json")
        document = json.loads(path.read_bytes())
    _refuse_unsupported(document, source)
    return with_notes(_build(document, number_type), **_notes(model))


def open_catboost_json(text: str) -> Any:
    import catboost

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "model.json").write_bytes(text.encode())
        return catboost.CatBoost().load_model(str(path), format="json")


def from_catboost_json(text: str, source: object) -> Any:
    _refuse_unsupported(json.loads(text), source)
    return convert_catboost(open_catboost_json(text), source)


def from_catboost_binary(path: Path) -> Any:
    import catboost

    return convert_catboost(catboost.CatBoost().load_model(str(path)), path)
