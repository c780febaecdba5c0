"""Rows that try every split and every leaf of a forest, which no recording does."""

from collections.abc import Iterator

import numpy as np

from edge.common.arrays import Array
from edge.compiler.generate import tabled_leaves
from edge.device.conformance.trial import Trial
from edge.device.processor.emulator import Emulator
from edge.model.trees import Forest, Tree, decode_forest
from edge.reference.classify.trees import forest_scores, leaf_numbers

_MOST_LEAVES, _ROWS_FOR_A_SPLIT = 20_000, 16
_Turn = tuple[int, bool]
"""A split's place in its tree, and whether the feature is greater."""


def _paths(tree: Tree, node: int = 0, turns: tuple[_Turn, ...] = ()) -> Iterator[tuple[_Turn, ...]]:
    """An oblivious tree's node is its level."""
    if node >= len(tree.splits):
        yield turns
        return
    for goes_right in (False, True):
        below = tree.children[node][goes_right] if tree.children else node + 1
        yield from _paths(tree, below, (*turns, (node, goes_right)))


def _rows_to_each_leaf(tree: Tree, rows: Array) -> dict[int, list[int]]:
    """Moves each row to lie right at the thresholds on the way to one leaf. Gives, for each split,
    the rows that pass it."""
    passing: dict[int, list[int]] = {}
    for number, (row, path) in enumerate(zip(rows, _paths(tree), strict=True)):
        turns = [(*tree.splits[node], is_greater) for node, is_greater in path]
        row[[feature for feature, _, _ in turns]] = [at + is_greater for _, at, is_greater in turns]
        for feature, at, is_greater in turns:
            row[feature] = max(row[feature], at + 1) if is_greater else min(row[feature], at)
        for node, _ in path:
            passing.setdefault(node, []).append(number)
    return passing


def _rows_at_split(tree: Tree, node: int, passing: Array) -> Array:
    """At its threshold and one above. The two reach different leaves, if any such pair does."""
    feature, threshold = tree.splits[node]
    pairs = np.repeat(passing, 2, axis=0)
    pairs[:, feature] = np.resize([threshold, threshold + 1], len(pairs))
    leaves = np.array(tree.leaves)[leaf_numbers(tree, pairs)]
    first = 2 * int(np.argmax(leaves[::2] != leaves[1::2]))
    return pairs[first : first + 2]


def probing_rows(forest: Forest, width: int) -> tuple[Array, Array]:
    """Two for each split, and one for each leaf. Other features lie near random thresholds."""
    random = np.random.default_rng(0)
    splits = np.array([split for tree in forest.trees for split in tree.splits]).reshape(-1, 2)
    near = np.zeros((997, width), np.int32)
    for feature in forest.features:
        thresholds = splits[splits[:, 0] == feature, 1]
        near[:, feature] = random.choice(thresholds, len(near)) + random.integers(0, 2, len(near))
    share = _MOST_LEAVES / max(sum(len(tree.leaves) for tree in forest.trees), _MOST_LEAVES)
    at_splits, at_leaves = [near[:0]], [near[:0]]
    for tree in forest.trees:
        rows = random.choice(near, len(tree.leaves))
        for node, passing in _rows_to_each_leaf(tree, rows).items():
            chosen = random.permutation(passing)[: 64 if not tree.children else _ROWS_FOR_A_SPLIT]
            at_splits.append(_rows_at_split(tree, node, rows[chosen]))
        at_leaves.append(rows[random.random(len(rows)) < share])
    first, second = (
        np.clip(np.concatenate(rows), -32768, 32767) for rows in (at_splits, at_leaves)
    )
    return first.astype("<i2"), second.astype("<i2")


def _check_tabled_leaves(t: Trial, machine: Emulator, forest: Forest) -> None:
    """Also those that no row can reach. Each back end has an order of its own."""
    image, wanted = machine.image, sorted(tabled_leaves(forest))
    tables = [s for s in image.symbols if s.name == "leaves" and s.size == 2 * len(wanted)]
    found = (sorted(np.frombuffer(image.read(s.address, s.size), "<i2").tolist()) for s in tables)
    t.expect("classifier", "changed leaves", 0, int(bool(tables) and wanted not in found))


def every_split(t: Trial) -> None:
    """Through the generated code, or else the walk through the tables."""
    is_code = t.target.has("edge_compiled_score")
    function = "edge_compiled_score" if is_code else "edge_trees_walk"
    core = t.core(function)
    t.open()
    machine, forest = core.machine, decode_forest(t.data.tables)
    at_splits, at_leaves = probing_rows(forest, core.width)
    rows = np.concatenate([at_splits, at_leaves])
    address, tables = machine.allocate(2 * core.width), machine.place(t.data.tables)
    t.frame = -1
    for row, score in zip(rows, forest_scores(forest, rows), strict=True):
        machine.write(address, row.tobytes())
        t.expect("classifier", "score", int(score), machine.call(function, address, tables))
    t.counts.update(splits=len(at_splits) // 2, leaves=len(at_leaves))
    if is_code and isinstance(machine, Emulator):
        _check_tabled_leaves(t, machine, forest)
