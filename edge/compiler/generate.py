"""Integer trees as C: straight code for speed, or tables and one loop for size."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from edge.common.bundled import bundled
from edge.compiler.leaf_steps import leaf_step, stored_leaves
from edge.compiler.render import render
from edge.compiler.thumb import thumb1, thumb2
from edge.model.trees import Forest, Tree, encode_forest

Optimize = Literal["speed", "size"]

_TREES_PER_FUNCTION = 16  # more, and compilers spill the features that they try to keep
_BRANCHING_PER_FUNCTION = 2  # more, and jumps outgrow their short form


@dataclass(frozen=True)
class _Lookup:
    offset: int
    index: str
    step: int


@dataclass(frozen=True)
class _Branching:
    """A function that adds a few trees to the sum, which is then multiplied by `factor`."""

    lines: list[str]
    factor: int


def leaf_from_last(tree: Tree) -> str:
    """An expression for how far an oblivious tree's leaf lies before its last one."""
    return " + ".join(
        f"{1 << place} * (x[{feature}] <= {threshold})"
        for place, (feature, threshold) in enumerate(reversed(tree.splits))
    )


def _lookups(trees: list[Tree], leaf_bits: int) -> list[list[_Lookup]]:
    lookups, offset = [], 0
    for tree in trees:
        offset += len(tree.leaves)
        lookups.append(_Lookup(offset - 1, leaf_from_last(tree), leaf_step(tree.leaves, leaf_bits)))
    starts = range(0, len(lookups), _TREES_PER_FUNCTION)
    return [lookups[at : at + _TREES_PER_FUNCTION] for at in starts]


def _common_leaves(tree: Tree) -> list[int | None]:
    """For each node and leaf, the value that it always ends in, if there is only one."""
    values: list[int | None] = [*[None] * len(tree.splits), *tree.leaves]
    for node, (left, right) in reversed(list(enumerate(tree.children))):
        values[node] = values[left] if values[left] == values[right] else None
    return values


def branches(tree: Tree, name: str, leaf: str) -> list[str]:
    """Jumps, not nested blocks, so that a deep tree meets no compiler's limit on nesting. `leaf` is
    what to do with a leaf's {value}."""
    lines, settled, waiting = [], _common_leaves(tree), [(0, "")]
    while waiting:
        node, label = waiting.pop()
        if settled[node] is None:
            (feature, threshold), (left, right) = tree.splits[node], tree.children[node]
            lines.append(f"{label}if (x[{feature}] > {threshold}) goto {name}_{right};")
            waiting += [(right, f"{name}_{right}: "), (left, "")]
        else:
            lines.append(label + leaf.format(value=settled[node]))
    return lines


def _in_units(trees: list[Tree]) -> tuple[list[Tree], int]:
    """The trees with their leaves' common factor taken out, and that factor. Trees that only vote
    then add 1, which needs no constant to be loaded."""
    unit = math.gcd(*(leaf for tree in trees for leaf in tree.leaves)) or 1
    return [replace(t, leaves=tuple(leaf // unit for leaf in t.leaves)) for t in trees], unit


def _branching_groups(trees: list[Tree]) -> list[list[str]]:
    groups = []
    for start in range(0, len(trees), _BRANCHING_PER_FUNCTION):
        lines = []
        for n, tree in enumerate(trees[start : start + _BRANCHING_PER_FUNCTION]):
            lines += branches(tree, f"t{n}", leaf=f"sum += {{value}}; goto t{n}_end;")
            lines.append(f"t{n}_end:;")
        groups.append(lines)
    return groups


def _branching_functions(trees: list[Tree], leaf_bits: int) -> list[_Branching]:
    """The coarsest step comes first, and the sum is kept in the step of the trees being added. So a
    leaf of 8 bits is a constant that fits in the instruction that adds it."""
    by_step = defaultdict(list)
    for tree in trees:
        stored = replace(tree, leaves=tuple(stored_leaves(tree.leaves, leaf_bits)))
        by_step[leaf_step(tree.leaves, leaf_bits)].append(stored)
    functions = []
    for step, next_step in pairwise([*sorted(by_step, reverse=True), 1]):
        *others, last = _branching_groups(by_step[step])
        functions += [_Branching(lines, 1) for lines in others]
        functions.append(_Branching(last, step // next_step))
    return functions


def _without_dead_splits(tree: Tree) -> Tree:
    """No int16 is above 32767."""
    leaves = np.array(tree.leaves).reshape((2,) * len(tree.splits))
    live = tuple(0 if threshold == 32767 else slice(None) for _, threshold in tree.splits)
    splits = tuple(split for split in tree.splits if split[1] != 32767)
    return Tree(splits, tuple(np.ravel(leaves[live]).tolist()))


def tabled_leaves(forest: Forest, leaf_bits: int = 16) -> list[int]:
    """Those that generated code keeps in its array `leaves`."""
    flat = (_without_dead_splits(tree) for tree in forest.trees if not tree.children)
    return [leaf for tree in flat if tree.splits for leaf in stored_leaves(tree.leaves, leaf_bits)]


def _by_depth(forest: Forest) -> Forest:
    """So that the runs are long."""
    return Forest(tuple(sorted(forest.trees, key=lambda tree: len(tree.splits))), forest.bias)


def walk_source() -> str:
    return (bundled("csrc") / "src/classify/trees_walk.h").read_text()


@lru_cache(maxsize=4)
def score_function(
    forest: Forest, optimize: Optimize, suffix: str = "", leaf_bits: int = 16
) -> str:
    """C that defines `static int32_t score(const int16_t *x)`, and needs only stdint.h.

    For several in one file, each name gets a `suffix`, and the caller adds `walk_source` once.
    """
    if optimize == "size":
        return render(
            "trees_size.c",
            suffix=suffix,
            walk="" if suffix else walk_source(),
            words=np.frombuffer(encode_forest(_by_depth(forest), with_runs=True), "<u2").tolist(),
        )
    flat = [_without_dead_splits(tree) for tree in forest.trees if not tree.children]
    oblivious = [tree for tree in flat if tree.splits]
    branching, unit = _in_units([tree for tree in forest.trees if tree.children])
    return render(
        "trees_speed.c",
        suffix=suffix,
        bias=forest.bias + sum(tree.leaves[0] for tree in flat if not tree.splits),
        thumb2=thumb2(oblivious, leaf_bits) if oblivious else None,
        thumb1=thumb1(oblivious, leaf_bits) if oblivious else None,
        leaf_bits=leaf_bits,
        leaves=tabled_leaves(forest, leaf_bits),
        groups=_lookups(oblivious, leaf_bits),
        branching=_branching_functions(branching, leaf_bits),
        unit=unit,
    )
