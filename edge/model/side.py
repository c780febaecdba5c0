"""Side inputs: adding them to a model, and giving them to whatever runs one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.errors import EdgeError
from edge.model.format import MOST_SIDES, SIDE_NAME, ModelData, side_symbol
from edge.model.row import relative_measures

SIDE_NONE, SIDE_HOLDS_FRAMES, LABEL_LETTERS = -32768, 10, 16

Push = Callable[[Counts], tuple[Array, Array]]
"""Takes samples, and gives frames and the classifier's row for each open one."""
SetSides = Callable[[list[int]], object]
"""Takes a value for each side input, for the frame that is being filled."""


def side_names(given: str | Sequence[str]) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else tuple(given)
    if isinstance(given, dict) or not all(isinstance(name, str) for name in names):
        raise EdgeError(
            'side= takes names. Give the values as Recording(..., side={"name": values}).'
        )
    for name in names:
        if not SIDE_NAME.fullmatch(name):
            raise EdgeError(
                f"{name!r} will not do as a side input's name, which has up to 24 plain letters,"
                " digits, spaces, dots, dashes and underscores. Rename that signal."
            )
    if len({side_symbol(name[:LABEL_LETTERS]) for name in names}) < len(names):
        raise EdgeError(f"Of the side inputs {', '.join(names)}, two begin alike. Rename one.")
    if len(names) > MOST_SIDES:
        raise EdgeError(
            f"A model takes up to {MOST_SIDES} side inputs, not {len(names)}. Drop some."
        )
    return names


def with_sides(model: ModelData, names: Sequence[str]) -> ModelData:
    """They come last in the row, so that its trees stay as they are."""
    if not (new := tuple(name for name in names if name not in model.sides)):
        return model
    if not model.format4:
        raise EdgeError(
            "Side inputs are for a detector of format 4. Train one with --task detect, trees and"
            " the relative features, or personalize builtin:scalp-v3."
        )
    if taken := set(new) & set(relative_measures(model)):
        raise EdgeError(
            f"The core has a measure of its own named {min(taken)}. Rename that signal."
        )
    return replace(model, format4=replace(model.format4, sides=side_names(model.sides + new)))


def feeding(
    push: Push, set_sides: SetSides, model: ModelData, values: Array, first: int = 0
) -> Push:
    """`push`, but each frame is first given its row of `values`. The stream must stand at the start
    of frame `first`."""
    frames = taken = 0

    def push_with_sides(counts: Counts) -> tuple[Array, Array]:
        nonlocal frames, taken
        parts = [push(counts[:0])]
        while len(counts):
            length = model.samples_of_frame(first + frames)
            if taken == 0 and frames < len(values):
                set_sides(values[frames].tolist())
            part, counts = counts[: length - taken], counts[length - taken :]
            parts.append(push(part))
            frames, taken = frames + (taken + len(part)) // length, (taken + len(part)) % length
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    return push_with_sides if model.sides and values.size else push
