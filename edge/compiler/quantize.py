"""A treelite model as integers: exactly the same branches, and 16-bit leaves."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.common.errors import EdgeError
from edge.model.trees import MAX_BIAS, MAX_DEPTH, MAX_NODES, MAX_TREES, Forest, Tree

MAX_FEATURES = 32767
MAX_TOTAL_LEAVES = 1 << 22
_LESS, _LESS_EQUAL, _GREATER, _GREATER_EQUAL = 2, 3, 4, 5  # treelite's operators
_LEAF, _CATEGORICAL = 0, 2  # and its kinds of node
_ISOLATION_FOREST = 4
_OUTPUTS = {"sigmoid": "log-odds", "exponential": "log of the prediction"}
"""What the trees' sum is, by treelite's name for the link that follows it."""


@dataclass(frozen=True)
class _Node:
    """Goes to `high` when the feature is above `threshold`, or at it if `inclusive`."""

    feature: int
    threshold: float
    inclusive: bool
    missing_high: bool
    low: int
    high: int


_FloatTree = list[_Node | float]


@dataclass(frozen=True)
class RankedInput:
    """A float feature becomes the number of `keys` below its own key; NaN goes to one end."""

    feature: int
    missing_high: bool
    keys: tuple[int, ...]


@dataclass(frozen=True)
class Quantized:
    forest: Forest
    scale: float
    """A whole number, unless the outputs are too large for that."""
    error_bound: float
    """The most that score / scale can differ from the model's output in exact arithmetic."""
    output: str
    feature_count: int
    ranked: tuple[RankedInput, ...] | None
    """For float32 input: what the forest's features are."""
    fits_int16: bool
    """False when the thresholds show that the model was not trained on 16-bit integers."""


def _read_tree(tree: Any, weight: float, source: object) -> _FloatTree:
    names = ("node_type", "split_index", "threshold", "cmp", "default_left", "cleft", "cright")
    values = tree.get_field("leaf_value")
    if len(vectors := tree.get_field("leaf_vector")):  # each ends with the second class's share
        values = vectors[np.maximum(tree.get_field("leaf_vector_end").astype(np.int64) - 1, 0)]
    nodes: _FloatTree = []
    for value, *fields in zip(
        values.tolist(), *(tree.get_field(n).tolist() for n in names), strict=True
    ):
        kind, feature, threshold, operator, default_left, left, right = fields
        if kind == _LEAF:
            nodes.append(value * weight)
        elif kind == _CATEGORICAL or operator < _LESS or math.isnan(threshold):
            raise EdgeError(
                f"{source} has a categorical split on feature {feature}, which cannot be compiled. "
                "Encode it as numbers and train again."
            )
        elif operator in (_LESS, _LESS_EQUAL):
            nodes.append(
                _Node(feature, threshold, operator == _LESS, not default_left, left, right)
            )
        else:
            inclusive = operator == _GREATER_EQUAL
            nodes.append(_Node(feature, threshold, inclusive, bool(default_left), right, left))
    return nodes


def _read(model: Any, source: object) -> tuple[list[_FloatTree], float, str]:
    """The trees and the bias, scaled so that their plain sum is the output; and what that is."""
    header = model.get_header_accessor()

    def field(name: str) -> Any:
        return header.get_field(name)[-1].item()

    classes, averaged = field("num_class"), bool(field("average_tree_output"))
    votes = classes == 2 and averaged and field("leaf_vector_shape") == 2
    if field("num_target") > 1 or (classes > 1 and not votes):
        raise EdgeError(
            f"{source} has several classes or outputs, and only one can be compiled. "
            "Train a binary classifier or a single-output regressor for each."
        )
    if field("task_type") == _ISOLATION_FOREST:
        raise EdgeError(f"{source} is an isolation forest. Give a classifier or a regressor.")
    if model.num_tree > MAX_TREES or model.num_feature > MAX_FEATURES:
        raise EdgeError(
            f"{source} is too large: {model.num_tree} trees on {model.num_feature} features, "
            f"where the limit is {MAX_TREES} of each. Train a smaller one."
        )
    link = header.get_field("postprocessor")
    sigmoid = link == "sigmoid"
    gain = field("sigmoid_alpha") if sigmoid else 1.0
    weight = gain / model.num_tree if averaged else gain
    trees = [_read_tree(model.get_tree_accessor(i), weight, source) for i in range(model.num_tree)]
    output = "probability" if votes else _OUTPUTS.get(link, "raw prediction")
    return trees, gain * field("base_scores"), output


def _integer_threshold(node: _Node) -> int:
    """For whole x, x > t is x > floor(t), and x >= t is x > ceil(t) - 1."""
    threshold = min(max(node.threshold, -40000.0), 40000.0)
    return math.ceil(threshold) - 1 if node.inclusive else math.floor(threshold)


def _float_key(node: _Node) -> int:
    """The key of the greatest float32 that goes low. Keys are in the floats' order; -0 is 0."""
    with np.errstate(over="ignore"):
        nearest = np.float32(node.threshold)
    bits = int(nearest.view(np.uint32))
    key = -(bits & 0x7FFFFFFF) if bits >> 31 else bits
    goes_high = float(nearest) > node.threshold or (
        node.inclusive and float(nearest) == node.threshold
    )
    return key - goes_high


def _rank_inputs(nodes: list[_Node], source: object) -> tuple[RankedInput, ...]:
    keys = defaultdict(set)
    for node in nodes:
        keys[node.feature, node.missing_high].add(_float_key(node))
    if len(keys) > MAX_FEATURES or any(len(found) > 32767 for found in keys.values()):
        raise EdgeError(f"{source} is too large: over 32767 thresholds on a feature. Shrink it.")
    return tuple(RankedInput(*pair, tuple(sorted(found))) for pair, found in sorted(keys.items()))


def _integer_tree(
    nodes: _FloatTree, split_of: Callable[[_Node], tuple[int, int]], scale: float, source: object
) -> Tree:
    splits: list[tuple[int, int]] = []
    order, levels, inner = [0], [0], []
    for place, index in enumerate(order):  # breadth first, so each level's nodes are in order
        if isinstance(node := nodes[index], _Node):
            feature, threshold = split_of(node)
            always_high = threshold < -32768  # no int16 threshold says that: turn it round
            splits.append((feature, 32767 if always_high else min(threshold, 32767)))
            inner.append(place)
            order += [node.high, node.low] if always_high else [node.low, node.high]
            levels += [levels[place] + 1] * 2
            if len(order) > len(nodes):
                raise EdgeError(f"{source} has a loop in a tree. Save the trained model again.")
    ends = {place: nodes[index] for place, index in enumerate(order)}
    values = {place: value for place, value in ends.items() if isinstance(value, float)}
    leaves = tuple(round(value * scale) for value in values.values())
    by_level = dict.fromkeys(
        (levels[place], split) for place, split in zip(inner, splits, strict=True)
    )
    if len(by_level) == levels[-1] <= MAX_DEPTH and len(leaves) == 2 ** levels[-1]:
        return Tree(tuple(split for _, split in by_level), leaves)
    if len(splits) > MAX_NODES:
        raise EdgeError(
            f"{source} is too large: a tree has over {MAX_NODES} splits. Limit its depth."
        )
    number = {place: n for n, place in enumerate([*inner, *values])}
    children = tuple((number[2 * n + 1], number[2 * n + 2]) for n in range(len(inner)))
    return Tree(tuple(splits), leaves, children)


def _choose_scale(largest_leaf: float, bias: float) -> float:
    most = min(32767 / max(largest_leaf, 1e-30), MAX_BIAS / max(abs(bias), 1e-30), 2**30)
    return math.floor(most) if most >= 16 else 2.0 ** math.floor(math.log2(most))


def _fits_int16(nodes: list[_Node]) -> bool:
    """Whole numbers give thresholds that are whole, or halfway between, or LightGBM's near-zero."""
    finite = np.array([node.threshold for node in nodes if abs(node.threshold) < 1e38])
    return bool(
        np.all((np.abs(finite) <= 32768) & (np.abs(2 * finite - np.rint(2 * finite)) < 1e-3))
    )


def quantize(model: Any, source: object = "The model", float_input: bool = False) -> Quantized:
    trees, bias, output = _read(model, source)
    nodes = [node for tree in trees for node in tree if isinstance(node, _Node)]
    leaves = [np.array([node for node in tree if isinstance(node, float)]) for tree in trees]
    if sum(map(len, leaves)) > MAX_TOTAL_LEAVES:
        raise EdgeError(
            f"{source} is too large: over {MAX_TOTAL_LEAVES} leaves. Train a smaller one."
        )
    largest = float(np.max([0.0, *(np.abs(values).max() for values in leaves)]))
    if not math.isfinite(largest + bias):
        raise EdgeError(f"{source} has a leaf that is not a finite number. Train it again.")
    scale = _choose_scale(largest, bias)

    ranked = _rank_inputs(nodes, source) if float_input else None
    ranks = {
        (entry.feature, entry.missing_high, key): (number, rank)
        for number, entry in enumerate(ranked or ())
        for rank, key in enumerate(entry.keys)
    }

    def split_of(node: _Node) -> tuple[int, int]:
        if float_input:
            return ranks[node.feature, node.missing_high, _float_key(node)]
        return node.feature, _integer_threshold(node)

    forest = Forest(
        tuple(_integer_tree(t, split_of, scale, source) for t in trees), round(bias * scale)
    )
    # Each tree adds one leaf, so the worst sum takes each tree's worst rounding in one direction.
    errors = [np.rint(values * scale) / scale - values for values in leaves]
    errors.append(np.array([forest.bias / scale - bias]))
    bound = max(sum(float(e.max()) for e in errors), -sum(float(e.min()) for e in errors))
    return Quantized(forest, scale, bound, output, model.num_feature, ranked, _fits_int16(nodes))
