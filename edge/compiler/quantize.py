"""A treelite model as integers: exactly the same branches, and leaves of 16 or 8 bits."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.common.arrays import Floats
from edge.common.errors import EdgeError
from edge.compiler.float_trees import MAX_FEATURES, FloatModel, FloatTree, Node, read_trees
from edge.compiler.leaf_steps import leaf_step
from edge.model.trees import MAX_BIAS, MAX_DEPTH, MAX_NODES, Forest, Tree

MAX_TOTAL_LEAVES = 1 << 22
# 120 steps of 256 make a half, a third and so on to a sixth exact, so that small forests still tie.
_LARGEST_LEAF = {16: 32767, 8: 120 * 256}


@dataclass(frozen=True)
class RankedInput:
    """A float feature becomes the number of `keys` below its own key; NaN goes to one end."""

    feature: int
    missing_high: bool
    keys: tuple[int, ...]


@dataclass(frozen=True)
class SharedTree:
    """One that adds to every output."""

    shape: Tree
    """Its leaves are numbers of rows."""
    rows: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Quantized:
    forests: tuple[Forest, ...]
    """For each output, its bias and the trees that add to it alone."""
    shared: tuple[SharedTree, ...]
    scale: float
    """A whole number, unless the outputs are too large for that."""
    error_bound: float
    """The most that score / scale can differ from any output of the model in exact arithmetic."""
    output: str
    feature_count: int
    ranked: tuple[RankedInput, ...] | None
    """For float32 input: what the forest's features are."""
    fits_int16: bool
    """False when the thresholds show that the model was not trained on 16-bit integers."""
    classifies: bool
    outlier_below: int | None
    class_above: int
    """With one output, a score above this is of the second class."""
    tie: int
    """With several, one must lead by more than this to take the class from an earlier one."""
    class_numbers: tuple[int, ...]
    leaf_bits: int

    @property
    def forest(self) -> Forest:
        """Of a model with one output."""
        [only] = self.forests
        return only

    @property
    def shapes(self) -> list[Tree]:
        own = [tree for forest in self.forests for tree in forest.trees]
        return own + [tree.shape for tree in self.shared]


def _integer_threshold(node: Node) -> int:
    """For whole x, x > t is x > floor(t), and x >= t is x > ceil(t) - 1."""
    threshold = min(max(node.threshold, -40000.0), 40000.0)
    return math.ceil(threshold) - 1 if node.inclusive else math.floor(threshold)


def _float_key(node: Node) -> int:
    """The key of the greatest float32 that goes low. Keys are in the floats' order; -0 is 0."""
    with np.errstate(over="ignore"):
        nearest = np.float32(node.threshold)
    bits = int(nearest.view(np.uint32))
    key = -(bits & 0x7FFFFFFF) if bits >> 31 else bits
    goes_high = float(nearest) > node.threshold or (
        node.inclusive and float(nearest) == node.threshold
    )
    return key - goes_high


def _rank_inputs(nodes: list[Node], source: object) -> tuple[RankedInput, ...]:
    keys = defaultdict(set)
    for node in nodes:
        keys[node.feature, node.missing_high].add(_float_key(node))
    if len(keys) > MAX_FEATURES or any(len(found) > 32767 for found in keys.values()):
        raise EdgeError(f"{source} is too large: over 32767 thresholds on a feature. Shrink it.")
    return tuple(RankedInput(*pair, tuple(sorted(found))) for pair, found in sorted(keys.items()))


def _shape(
    nodes: list[Node | None], split_of: Callable[[Node], tuple[int, int]], source: object
) -> Tree:
    """Its leaves are places in `nodes`."""
    splits: list[tuple[int, int]] = []
    order, levels, inner = [0], [0], []
    for place, index in enumerate(order):  # breadth first, so each level's nodes are in order
        if isinstance(node := nodes[index], Node):
            feature, threshold = split_of(node)
            always_high = threshold < -32768  # no int16 threshold says that: turn it round
            splits.append((feature, 32767 if always_high else min(threshold, 32767)))
            inner.append(place)
            order += [node.high, node.low] if always_high else [node.low, node.high]
            levels += [levels[place] + 1] * 2
            if len(order) > len(nodes):
                raise EdgeError(f"{source} has a loop in a tree. It is damaged: save it again.")
    ends = {place: index for place, index in enumerate(order) if nodes[index] is None}
    leaves = tuple(ends.values())
    by_level = dict.fromkeys(
        (levels[place], split) for place, split in zip(inner, splits, strict=True)
    )
    if len(by_level) == levels[-1] <= MAX_DEPTH and len(leaves) == 2 ** levels[-1]:
        return Tree(tuple(split for _, split in by_level), leaves)
    if len(splits) > MAX_NODES:
        raise EdgeError(
            f"{source} is too large: a tree has over {MAX_NODES} splits. Limit its depth."
        )
    number = {place: n for n, place in enumerate([*inner, *ends])}
    children = tuple((number[2 * n + 1], number[2 * n + 2]) for n in range(len(inner)))
    return Tree(tuple(splits), leaves, children)


def _choose_scale(largest_leaf: float, bias: float, leaf_bits: int) -> float:
    for_leaves = _LARGEST_LEAF[leaf_bits] / max(largest_leaf, 1e-30)
    most = min(for_leaves, MAX_BIAS / max(abs(bias), 1e-30), 2**30)
    return math.floor(most) if most >= 16 else 2.0 ** math.floor(math.log2(most))


def _fits_int16(nodes: list[Node]) -> bool:
    """Whole numbers give thresholds that are whole, or halfway between, or LightGBM's near-zero."""
    finite = np.array([node.threshold for node in nodes if abs(node.threshold) < 1e38])
    return bool(
        np.all((np.abs(finite) <= 32768) & (np.abs(2 * finite - np.rint(2 * finite)) < 1e-3))
    )


def _shared(shape: Tree, rows: list[tuple[int, ...]]) -> SharedTree:
    """In a branching tree, leaves that are alike have one row, so that their splits can go."""
    if not shape.children:
        return SharedTree(replace(shape, leaves=tuple(range(len(rows)))), tuple(rows))
    numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
    return SharedTree(replace(shape, leaves=tuple(numbers[row] for row in rows)), tuple(numbers))


def _rounded(leaves: Floats, leaf_bits: int) -> Floats:
    """All the leaves of one tree, already scaled."""
    step = leaf_step(leaves, leaf_bits)
    return np.rint(leaves / step) * step


def _error_bound(floats: FloatModel, scale: float, leaf_bits: int) -> float:
    """Each tree adds one leaf, so the worst sum takes each one's worst rounding the same way."""
    highest = np.rint(floats.biases * scale) / scale - floats.biases
    lowest = highest.copy()
    for tree in floats.trees:
        leaves = tree.values[[node is None for node in tree.nodes]]
        errors = _rounded(leaves * scale, leaf_bits) / scale - leaves
        highest[tree.outputs] += errors.max(axis=0)
        lowest[tree.outputs] += errors.min(axis=0)
    return float(max(highest.max(), -lowest.min()))


def _reaches_every_leaf(tree: FloatTree) -> bool:
    """With whole numbers, as it does if it was trained on them."""
    walks: list[tuple[int, dict[int, tuple[int, int]]]] = [(0, {})]
    for index, ranges in walks:
        if node := tree.nodes[index]:
            (least, most), at = ranges.get(node.feature, (-32768, 32767)), _integer_threshold(node)
            if not least <= at < most:
                return False
            walks.append((node.low, ranges | {node.feature: (least, at)}))
            walks.append((node.high, ranges | {node.feature: (at + 1, most)}))
    return True


def quantize(model: Any, source: object = "The model", float_input: bool = False) -> Quantized:
    return quantize_floats(read_trees(model, source), model.num_feature, source, float_input)


def quantize_floats(
    floats: FloatModel, feature_count: int, source: object, float_input: bool, leaf_bits: int = 16
) -> Quantized:
    nodes = [node for tree in floats.trees for node in tree.nodes if node]
    if sum(tree.nodes.count(None) * len(tree.outputs) for tree in floats.trees) > MAX_TOTAL_LEAVES:
        raise EdgeError(
            f"{source} is too large: over {MAX_TOTAL_LEAVES} values in its leaves. Train a smaller"
            " one."
        )
    largest = float(np.max([0.0, *(np.abs(tree.values).max() for tree in floats.trees)]))
    largest_bias = float(np.abs(floats.biases).max())
    if not math.isfinite(largest + largest_bias):
        raise EdgeError(f"{source} has a leaf that is not a finite number. Train it again.")
    scale = _choose_scale(largest, largest_bias, leaf_bits)

    ranked = _rank_inputs(nodes, source) if float_input else None
    ranks = {
        (entry.feature, entry.missing_high, key): (number, rank)
        for number, entry in enumerate(ranked or ())
        for rank, key in enumerate(entry.keys)
    }

    def split_of(node: Node) -> tuple[int, int]:
        if float_input:
            return ranks[node.feature, node.missing_high, _float_key(node)]
        return node.feature, _integer_threshold(node)

    own: list[list[Tree]] = [[] for _ in floats.biases]
    shared = []
    for tree in floats.trees:
        shape = _shape(tree.nodes, split_of, source)
        leaves = _rounded(tree.values[list(shape.leaves)] * scale, leaf_bits).astype(np.int64)
        if len(tree.outputs) == 1:
            own[tree.outputs[0]].append(replace(shape, leaves=tuple(leaves[:, 0].tolist())))
        else:
            rows = np.zeros((len(leaves), len(own)), np.int64)
            rows[:, tree.outputs] = leaves
            shared.append(_shared(shape, [tuple(row) for row in rows.tolist()]))
    biases = [round(bias * scale) for bias in floats.biases.tolist()]
    bound = _error_bound(floats, scale, leaf_bits)
    # Votes and path lengths often tie. What rounding may have moved off a tie is taken for one.
    # Half a unit for each term is the limit: a coarser step's worth would change more classes.
    rounding = min(bound * scale, (len(floats.trees) + 1) / 2)
    doubt = rounding + 1e-6 if floats.output in ("probability", "mean path length") else 0
    decides_at = floats.decides_at * scale
    fits = _fits_int16(nodes)
    if floats.has_random_thresholds:
        fits = all(map(_reaches_every_leaf, floats.trees))
    return Quantized(
        forests=tuple(Forest(tuple(t), bias) for t, bias in zip(own, biases, strict=True)),
        shared=tuple(shared),
        scale=scale,
        error_bound=bound,
        output=floats.output,
        feature_count=feature_count,
        ranked=ranked,
        fits_int16=fits,
        classifies=floats.classifies,
        outlier_below=None if floats.outlier_below is None else math.ceil(decides_at - doubt),
        class_above=math.floor(decides_at + doubt),
        tie=math.floor(2 * doubt),
        class_numbers=tuple(floats.class_numbers),
        leaf_bits=leaf_bits,
    )
