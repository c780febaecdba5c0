"""Side inputs in the examples, so that they tell the trees only what the real rows tell."""

from dataclasses import replace

import numpy as np

from edge.common.errors import EdgeError
from edge.model.format import ModelData
from edge.model.row import MEANS_S
from edge.model.side import SIDE_NONE
from edge.scoring.labels import NEGATIVE, POSITIVE
from edge.training.examples.rows import Examples

DEAD_SHARE = 0.25
"""Of the examples lack each side input, whatever their label. Half of those lack them all."""


def with_fair_sides(examples: Examples, model: ModelData, seed: int) -> Examples:
    """A made-up copy has no side input, and neither may some recordings, so that being missing
    would give the label away. Each such row borrows from a real one of its own label. Then some
    rows of both labels lose theirs, so that the trees can do without."""
    if not model.sides:
        return examples
    random, rows = np.random.default_rng(seed), examples.rows.copy()
    weights = examples.weights
    all_are_dead = random.random(len(rows)) < DEAD_SHARE / 2
    for index, name in enumerate(model.sides):
        first = rows.shape[1] - len(MEANS_S) * (len(model.sides) - index)
        own = rows[:, first : first + len(MEANS_S)]
        for label, what in ((POSITIVE, "seizure"), (NEGATIVE, "stretch of background")):
            is_missing, has_label = own[:, 0] == SIDE_NONE, examples.labels == label
            if not len(lenders := np.flatnonzero(has_label & ~is_missing)):
                raise EdgeError(
                    f"No {what} that the trees would learn from has the side input {name}, so it"
                    " could teach nothing true. Add more hours with it, or leave it out."
                )
            lacking, chances = has_label & is_missing, weights[lenders] / weights[lenders].sum()
            own[lacking] = own[random.choice(lenders, lacking.sum(), p=chances)]
        own[all_are_dead | (random.random(len(rows)) < DEAD_SHARE / 2)] = SIDE_NONE
    return replace(examples, rows=rows)
