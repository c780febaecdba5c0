"""The integer trees against the library that made them, before any file is written."""

import warnings
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from edge.common.arrays import Array, Floats
from edge.common.errors import EdgeError
from edge.compiler.float_trees import FloatModel, Node
from edge.compiler.quantize import Quantized
from edge.compiler.witness import Answers, Witness
from edge.reference.classify.trees import forest_scores, leaf_numbers

_ROWS, _MOST_VALUES, _MISSING_SHARE, _LARGEST = 2000, 1 << 24, 0.1, 1e38
_MOST_SHOWN = 40


@dataclass(frozen=True)
class Checked:
    library: str
    rows: int
    largest_difference: float
    changed_classes: int | None
    """The rows that have another class than the library's. None if the model has no classes."""


def _beside(thresholds: Floats, is_float: bool) -> tuple[Array, Array, Array]:
    """The nearest input to each, and the inputs below and above that."""
    if not is_float:
        nearest = np.clip(np.rint(thresholds), -32767, 32766)
        return nearest - 1, nearest, nearest + 1
    nearest = np.clip(thresholds, -_LARGEST, _LARGEST).astype(np.float32)
    return np.nextafter(nearest, -np.inf), nearest, np.nextafter(nearest, np.inf)


def _goes_high(node: Node, value: float) -> bool:
    return value > node.threshold or (node.inclusive and value == node.threshold)


def rows_at_thresholds(floats: FloatModel, width: int, is_float: bool) -> Array:
    """Each value lies at or beside a threshold, and each row is led down one random path."""
    random, by_feature = np.random.default_rng(0), defaultdict(list)
    for node in (node for tree in floats.trees for node in tree.nodes if node):
        by_feature[node.feature].append(node.threshold)
    rows = np.zeros((min(_ROWS, _MOST_VALUES // width), width), np.float32)
    for feature, thresholds in by_feature.items():
        choices = np.concatenate(_beside(np.unique(thresholds), is_float))
        rows[:, feature] = random.choice(choices, len(rows))
    for row in rows if floats.trees else ():
        nodes, at, turns = floats.trees[random.integers(len(floats.trees))].nodes, 0, set()
        while step := nodes[at]:
            if step.feature not in turns:
                row[step.feature] = _beside(np.array([step.threshold]), is_float)[
                    random.integers(3)
                ][0]
            turns.add(step.feature)
            at = step.high if _goes_high(step, float(row[step.feature])) else step.low
    return rows


def _inputs(trees: Quantized, rows: Array) -> Array:
    """As the generated `ranked` gives them."""
    if trees.ranked is None:
        return rows.astype(np.int16)
    bits = rows.view(np.uint32).astype(np.int64)
    keys = np.where(bits >> 31, -(bits & 0x7FFFFFFF), bits)
    ranks = np.zeros((len(rows), len(trees.ranked)), np.int16)
    for column, entry in enumerate(trees.ranked):
        below = np.searchsorted(entry.keys, keys[:, entry.feature])
        missing = len(entry.keys) * entry.missing_high
        ranks[:, column] = np.where(np.isnan(rows[:, entry.feature]), missing, below)
    return ranks


def integer_scores(trees: Quantized, rows: Array) -> Array:
    inputs = _inputs(trees, rows)
    scores = np.stack([forest_scores(forest, inputs) for forest in trees.forests], axis=1)
    for tree in trees.shared:
        scores += np.array(tree.rows)[np.array(tree.shape.leaves)[leaf_numbers(tree.shape, inputs)]]
    return scores


def integer_classes(trees: Quantized, scores: Array) -> Array | None:
    """As the generated code chooses them. For an isolation forest, 1 is an outlier."""
    if trees.outlier_below is not None:
        return np.asarray(scores[:, 0] < trees.outlier_below, int)
    if not trees.classifies:
        return None
    if scores.shape[1] == 1:
        return np.asarray(scores[:, 0] > trees.class_above, int)
    best = np.zeros(len(scores), int)
    for output in range(1, scores.shape[1]):
        best[scores[:, output] > scores[np.arange(len(scores)), best] + trees.tie] = output
    return np.asarray(np.array(trees.class_numbers)[best])


def _ask(witness: Witness, rows: Array, is_float: bool) -> tuple[Array, Answers]:
    """With missing values in the later half, if the library takes them."""
    is_missing = np.random.default_rng(1).random(rows.shape) < _MISSING_SHARE * is_float
    is_missing[: len(rows) // 2] = False
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            gappy = np.where(is_missing, np.float32(np.nan), rows)
            return gappy, witness.answer(gappy)
        except ValueError:
            return rows, witness.answer(rows)


def _classes_of(floats: FloatModel, expected: Array) -> Array:
    """For a library that gives only scores."""
    if expected.shape[1] > 1:
        return np.asarray(np.array(floats.class_numbers)[expected.argmax(axis=1)])
    if floats.outlier_below is not None:
        return expected[:, 0] < floats.outlier_below
    return expected[:, 0] > floats.decides_at


def _is_close_call(floats: FloatModel, expected: Array, room: Array, leaf_bits: int) -> Array:
    """Rounding may tip these either way. With 16 bits a tie must go as the library has it."""
    if expected.shape[1] > 1:
        apart = np.diff(np.sort(expected, axis=1)[:, -2:], axis=1)[:, 0]
    else:
        apart = np.abs(expected[:, 0] - floats.decides_at)
    is_tie = (apart == 0) & (floats.output == "probability" or floats.outlier_below is not None)
    return np.asarray((apart <= 4 * room.max(axis=1)) & ~(is_tie & (leaf_bits == 16)))


def _refusal(source: object, library: str, row: Array, theirs: str, ours: str) -> EdgeError:
    shown = ", ".join(f"{value:.9g}" for value in row[:_MOST_SHOWN]) + ", ..." * (
        len(row) > _MOST_SHOWN
    )
    return EdgeError(
        f"{source} predicts differently once compiled, so nothing was written. For the row"
        f" [{shown}], {library} gives {theirs}, and the integer trees {ours}. Train it with plainer"
        " settings, and please report this, with the model."
    )


def check_against(
    witness: Witness, floats: FloatModel, trees: Quantized, source: object
) -> Checked:
    is_float = trees.ranked is not None
    rows = rows_at_thresholds(floats, max(trees.feature_count, 1), is_float)
    rows, (raw, classes) = _ask(witness, rows, is_float)
    scores = integer_scores(trees, rows)
    found, expected = (
        scores / trees.scale,
        floats.gain * np.reshape(raw, (len(rows), -1)).astype(float),
    )
    if (expected.shape[1], found.shape[1], floats.output) == (2, 1, "probability"):
        expected = expected[:, 1:]
    if expected.shape != found.shape:
        outputs = (f"{each.shape[1]} outputs" for each in (expected, found))
        raise _refusal(source, witness.library, rows[0], *outputs)
    # The bound is against exact arithmetic, and the library rounds too, once for each tree.
    largest = np.abs(floats.biases).max() + sum(np.abs(t.values).max() for t in floats.trees)
    own_rounding = 2.0**-24 * (len(floats.trees) + 4) if witness.sums_in_float32 else 2.0**-22
    room = np.full(found.shape, trees.error_bound + own_rounding * largest)
    differences = np.abs(found - expected)
    for at in np.flatnonzero(~(differences <= room).all(axis=1)):
        raise _refusal(source, witness.library, rows[at], str(expected[at]), str(found[at]))
    ours, changed = integer_classes(trees, scores), None
    if ours is not None and classes is None:
        changed = int(np.sum(ours != _classes_of(floats, expected)))
    elif ours is not None and classes is not None:
        changed = int(np.sum(ours != classes))
        is_close = _is_close_call(floats, expected, room, trees.leaf_bits)
        for at in np.flatnonzero((ours != classes) & ~is_close):
            raise _refusal(
                source, witness.library, rows[at], f"class {int(classes[at])}", f"class {ours[at]}"
            )
    return Checked(witness.library, len(rows), float(differences.max()), changed)
