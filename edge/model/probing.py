"""Rows that try every leaf of a forest, which no recording does."""

from collections.abc import Iterator

import numpy as np

from edge.common.arrays import Array
from edge.model.trees import Forest, Tree

_Turn = tuple[int, int, bool]
"""A feature, a threshold, and whether the feature is greater."""


def _paths(tree: Tree, node: int = 0, turns: tuple[_Turn, ...] = ()) -> Iterator[tuple[_Turn, ...]]:
    """An oblivious tree's node is its level."""
    if node >= len(tree.splits):
        yield turns
        return
    for goes_right in (False, True):
        below = tree.children[node][goes_right] if tree.children else node + 1
        yield from _paths(tree, below, (*turns, (*tree.splits[node], goes_right)))


def rows_to_each_leaf(forest: Forest, width: int, most: int = 20_000) -> Array:
    """Each lies right at the thresholds on the way to its leaf, and is otherwise near random
    ones."""
    random, paths = (
        np.random.default_rng(0),
        [path for tree in forest.trees for path in _paths(tree)],
    )
    paths = [paths[index] for index in sorted(random.permutation(len(paths))[:most])]
    rows, splits = (
        np.zeros((len(paths), width), np.int64),
        np.array([s for t in forest.trees for s in t.splits]),
    )
    for feature in forest.features:
        thresholds = splits[splits[:, 0] == feature, 1]
        rows[:, feature] = random.choice(thresholds, len(rows)) + random.integers(0, 2, len(rows))
    for row, path in zip(rows, paths, strict=True):
        row[[feature for feature, _, _ in path]] = [at + is_greater for _, at, is_greater in path]
        for feature, at, is_greater in path:
            row[feature] = max(row[feature], at + 1) if is_greater else min(row[feature], at)
    clipped: Array = np.clip(rows, -32768, 32767).astype(np.int16)
    return clipped
