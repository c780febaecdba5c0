"""Integer trees, and their tables in a model. csrc/src/trees_walk.h describes the words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

MAX_TREES = 32767
MAX_NODES = 32767
MAX_DEPTH = 16
MAX_BIAS = 2**30 - 1
_DENSE, _SPARSE, _BRANCHING = 1, 2, 3


@dataclass(frozen=True)
class Tree:
    """A split is a feature and a threshold, and goes right when feature > threshold.

    With no `children` the tree is oblivious: it has a split for each level, and the first gives the
    highest bit of the leaf's number. Otherwise it has a split and two children for each node, and
    children count on from the nodes into the leaves.
    """

    splits: tuple[tuple[int, int], ...]
    leaves: tuple[int, ...]
    children: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Forest:
    trees: tuple[Tree, ...]
    bias: int

    @property
    def features(self) -> set[int]:
        return {feature for tree in self.trees for feature, _ in tree.splits}

    def renumbered(self, new: Mapping[int, int]) -> "Forest":
        moved = (replace(t, splits=tuple((new[f], at) for f, at in t.splits)) for t in self.trees)
        return Forest(tuple(moved), self.bias)


def _tree_words(tree: Tree) -> list[int]:
    if tree.children:
        nodes = [w for a, b in zip(tree.splits, tree.children, strict=True) for w in (*a, *b)]
        return [_BRANCHING << 8, len(tree.splits), *nodes, *tree.leaves]
    depth, splits = len(tree.splits), [word for split in tree.splits for word in split]
    index: list[int] = []
    stored: list[int] = []
    for first in range(0, len(tree.leaves), 16):
        group = tree.leaves[first : first + 16]
        index += [sum(1 << bit for bit, leaf in enumerate(group) if leaf), len(stored)]
        stored += filter(None, group)
    if depth >= 4 and len(index) + 1 + len(stored) < len(tree.leaves):
        return [_SPARSE << 8 | depth, *splits, *index, len(stored), *stored]
    return [_DENSE << 8 | depth, *splits, *tree.leaves]


def encode_forest(forest: Forest) -> bytes:
    words = [len(forest.trees), forest.bias, forest.bias >> 16]
    for tree in forest.trees:
        words += _tree_words(tree)
    return np.array(words, np.int64).astype("<u2").tobytes()


def decode_forest(tables: bytes) -> Forest:
    """Reads tables that the core's loader has accepted."""
    words = iter(np.frombuffer(tables, "<u2").tolist())

    def signed() -> int:
        return int((next(words) ^ 0x8000) - 0x8000)

    count, bias, trees = next(words), next(words) + (signed() << 16), []
    for _ in range(count):
        kind, depth = divmod(next(words), 256)
        if kind == _BRANCHING:
            nodes = [
                ((next(words), signed()), (next(words), next(words))) for _ in range(next(words))
            ]
            leaves = tuple(signed() for _ in range(len(nodes) + 1))
            trees.append(Tree(tuple(n[0] for n in nodes), leaves, tuple(n[1] for n in nodes)))
            continue
        splits = tuple((next(words), signed()) for _ in range(depth))
        present = [1] * 2**depth
        if kind == _SPARSE:
            masks = [next(words) for _ in range(2 ** (depth - 3) + 1)][:-1:2]
            present = [mask >> bit & 1 for mask in masks for bit in range(16)]
        trees.append(Tree(splits, tuple(signed() if stored else 0 for stored in present)))
    return Forest(tuple(trees), bias)
