"""C for a model with several outputs. A tree that adds to all of them finds its leaf once."""

from dataclasses import replace

import numpy as np

from edge.compiler.generate import Optimize, branches, leaf_from_last, score_function, walk_source
from edge.compiler.leaf_steps import leaf_step, stored_leaves
from edge.compiler.quantize import Quantized, SharedTree
from edge.compiler.render import render
from edge.model.trees import Forest, Tree, encode_forest


def _as_branching(tree: Tree) -> Tree:
    if tree.children:
        return tree
    splits = [split for level, split in enumerate(tree.splits) for _ in range(2**level)]
    children = tuple((2 * node + 1, 2 * node + 2) for node in range(len(splits)))
    return Tree(tuple(splits), tree.leaves, children)


def _as_votes(shared: tuple[SharedTree, ...]) -> str | None:
    """If each leaf adds the same amount to just one output, the trees need only name that one."""
    rows = {row for tree in shared for row in tree.rows}
    unit = max(map(max, rows))
    if any(sorted(row) != [0] * (len(row) - 1) + [unit] for row in rows):
        return None
    trees = []
    for number, tree in enumerate(shared):
        choices = tuple(tree.rows[row].index(unit) for row in tree.shape.leaves)
        voting, name = _as_branching(replace(tree.shape, leaves=choices)), f"t{number}"
        trees.append((name, branches(voting, name, f"choice = {{value}}; goto {name}_end;")))
    return render("shared_votes.c", trees=trees, outputs=len(shared[0].rows[0]), unit=unit)


def _with_table(shared: tuple[SharedTree, ...], optimize: Optimize, leaf_bits: int) -> str:
    """Each tree gives the number of a row, which is then added."""
    firsts = np.cumsum([0, *(len(tree.rows) for tree in shared)]).tolist()
    common = {
        "outputs": len(shared[0].rows[0]),
        "leaf_bits": leaf_bits,
        "values": [value for tree in shared for value in stored_leaves(tree.rows, leaf_bits)],
        "steps": [leaf_step(tree.rows, leaf_bits) for tree in shared],
    }
    if optimize == "size":
        encoded = [encode_forest(Forest((tree.shape,), 0)) for tree in shared]
        return render(
            "shared_size.c",
            words=np.frombuffer(b"".join(encoded), "<u2").tolist(),
            starts=np.cumsum([0, *(len(each) // 2 for each in encoded[:-1])]).tolist(),
            firsts=firsts[:-1],
            **common,
        )
    bodies = []
    for shape in (tree.shape for tree in shared):
        if shape.children:
            bodies.append(branches(shape, "t", "return {value};"))
        else:
            bodies.append([f"return {len(shape.leaves) - 1} - ({leaf_from_last(shape) or 0});"])
    return render("shared_speed.c", trees=list(zip(bodies, firsts, strict=False)), **common)


def scores_function(trees: Quantized, optimize: Optimize) -> str:
    """C that defines `static void all_scores(const int16_t *x, int32_t *scores)`."""
    parts, firsts = [walk_source()] if optimize == "size" else [], []
    for number, forest in enumerate(trees.forests):
        if forest.trees:
            parts.append(score_function(forest, optimize, f"_{number}", trees.leaf_bits))
        firsts.append(f"score_{number}(x)" if forest.trees else str(forest.bias))
    if trees.shared:
        votes = _as_votes(trees.shared) if optimize == "speed" else None
        parts.append(votes or _with_table(trees.shared, optimize, trees.leaf_bits))
    return render("all_scores.c", parts=parts, firsts=firsts, has_shared=bool(trees.shared))
