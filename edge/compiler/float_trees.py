"""A treelite model as plain trees, scaled so that their sum is the model's raw output."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.model.trees import MAX_TREES

MAX_FEATURES, MAX_OUTPUTS = 32767, 1024
_LESS, _LESS_EQUAL, _GREATER, _GREATER_EQUAL = 2, 3, 4, 5  # treelite's operators
_LEAF, _CATEGORICAL = 0, 2  # and its kinds of node
_CLASSIFYING_TASKS = (0, 2)
_ALL = -1
"""In place of a target or a class, for a tree whose leaves hold a value for each."""
_OUTPUTS = {
    "sigmoid": "log-odds",
    "multiclass_ova": "log-odds",
    "softmax": "score before the softmax",
    "identity_multiclass": "probability",
    "exponential": "log of the prediction",
    "logarithm_one_plus_exp": "score before the softplus",
    "exponential_standard_ratio": "mean path length",
}
"""What the trees' sum is, by treelite's name for the link that follows it."""
_HALF_AT = {"probability": 0.5, "score before the softplus": math.log(math.expm1(0.5))}
"""Where the link gives one half, if not at 0."""


@dataclass(frozen=True)
class Node:
    """Goes to `high` when the feature is above `threshold`, or at it if `inclusive`."""

    feature: int
    threshold: float
    inclusive: bool
    missing_high: bool
    low: int
    high: int


@dataclass(frozen=True, eq=False)
class FloatTree:
    nodes: list[Node | None]
    """None is a leaf."""
    outputs: list[int]
    """Those that it adds to."""
    values: Floats
    """A row for each node, and a column for each of its outputs."""


@dataclass(frozen=True, eq=False)
class FloatModel:
    trees: list[FloatTree]
    biases: Floats
    output: str
    classifies: bool
    """Its outputs choose one class."""
    outlier_below: float | None
    """For an isolation forest."""
    decides_at: float
    """With one output: where its class changes, or it becomes an outlier."""
    class_numbers: list[int]
    """Of each output. A class that was never seen in training has none."""
    gain: float
    """From its library's raw score to its output."""
    has_random_thresholds: bool


def with_notes(model: Any, **notes: object) -> Any:
    """What treelite has no field for goes into its attributes."""
    model.get_header_accessor().set_field("attributes", json.dumps(notes))
    return model


def _noted(model: Any, name: str, kind: type) -> Any:
    notes = json.loads(model.get_header_accessor().get_field("attributes") or "{}")
    value = notes.get(name) if isinstance(notes, dict) else None
    is_finite = not isinstance(value, float) or math.isfinite(value)
    return value if isinstance(value, kind) and is_finite else None


def _nodes(tree: Any, source: object) -> list[Node | None]:
    names = ("node_type", "split_index", "threshold", "cmp", "default_left", "cleft", "cright")
    nodes: list[Node | None] = []
    for fields in zip(*(tree.get_field(name).tolist() for name in names), strict=True):
        kind, feature, threshold, operator, default_left, left, right = fields
        if kind == _LEAF:
            nodes.append(None)
        elif kind == _CATEGORICAL or operator < _LESS or math.isnan(threshold):
            raise EdgeError(
                f"{source} has a categorical split on feature {feature}, which cannot be compiled. "
                "Encode it as numbers and train again."
            )
        elif operator in (_LESS, _LESS_EQUAL):
            nodes.append(Node(feature, threshold, operator == _LESS, not default_left, left, right))
        else:
            inclusive = operator == _GREATER_EQUAL
            nodes.append(Node(feature, threshold, inclusive, bool(default_left), right, left))
    return nodes


def _values(tree: Any, nodes: list[Node | None], columns: list[int]) -> Floats:
    """`columns` are places in a leaf's vector."""
    leaves = np.flatnonzero([node is None for node in nodes])
    values = np.zeros((len(nodes), len(columns)))
    if len(vectors := tree.get_field("leaf_vector")):
        starts = tree.get_field("leaf_vector_begin").astype(np.int64)[leaves]
        values[leaves] = vectors[starts[:, None] + columns]
    else:
        values[leaves] = tree.get_field("leaf_value")[leaves, None]
    return values


def read_trees(model: Any, source: object) -> FloatModel:
    header = model.get_header_accessor()
    classes, link = header.get_field("num_class").tolist(), header.get_field("postprocessor")
    if model.num_tree > MAX_TREES or model.num_feature > MAX_FEATURES or sum(classes) > MAX_OUTPUTS:
        raise EdgeError(
            f"{source} is too large: {model.num_tree} trees, {model.num_feature} features and"
            f" {sum(classes)} outputs, where the limits are {MAX_TREES}, {MAX_FEATURES} and"
            f" {MAX_OUTPUTS}. Train a smaller one."
        )
    outputs = [(target, kind) for target, count in enumerate(classes) for kind in range(count)]
    if classes == [2] and link == "identity_multiclass":
        outputs = [(0, 1)]  # the second class's probability says it all
    width = int(header.get_field("leaf_vector_shape")[1])

    trees = []
    ids = zip(header.get_field("target_id"), header.get_field("class_id"), strict=True)
    for index, (target, kind) in enumerate(ids):
        own = [(t, k) for t, k in outputs if target in (_ALL, t) and kind in (_ALL, k)]
        columns = [t * width * (target == _ALL) + k * (kind == _ALL) for t, k in own]
        nodes = _nodes(tree := model.get_tree_accessor(index), source)
        if own:
            numbers = [outputs.index(output) for output in own]
            trees.append(FloatTree(nodes, numbers, _values(tree, nodes, columns)))

    output = _OUTPUTS.get(link, "raw prediction")
    gain = header.get_field("sigmoid_alpha")[0].item() if output == "log-odds" else 1.0
    weights = np.full(len(outputs), gain)
    if header.get_field("average_tree_output")[0]:
        fed = [number for tree in trees for number in tree.outputs]
        weights /= np.maximum(np.bincount(fed, minlength=len(outputs)), 1)
    bases = header.get_field("base_scores").reshape(len(classes), -1)
    limit, above = (_noted(model, name, float) for name in ("outlier_below", "class_above"))
    numbers = _noted(model, "class_numbers", list) or []
    is_sound = len(numbers) == len(outputs) and all(n in range(1 << 15) for n in numbers)
    return FloatModel(
        trees=[FloatTree(t.nodes, t.outputs, t.values * weights[t.outputs]) for t in trees],
        biases=gain * np.array([bases[place] for place in outputs], float),
        output=output,
        classifies=len(classes) == 1 and header.get_field("task_type")[0] in _CLASSIFYING_TASKS,
        outlier_below=limit,
        decides_at=limit or above or _HALF_AT.get(output, 0.0),
        class_numbers=[int(n) for n in numbers] if is_sound else list(range(len(outputs))),
        gain=gain,
        has_random_thresholds=bool(_noted(model, "has_random_thresholds", bool)),
    )
