"""Leaves of 8 bits. Each is a byte times its tree's step, which is a power of two.

A tree always holds the products, so the reference scores it as it does any other.
"""

import numpy as np
from numpy.typing import ArrayLike


def leaf_step(leaves: ArrayLike, leaf_bits: int) -> int:
    """The least power of two that brings one tree's leaves within `leaf_bits`.

    Leaves that were rounded to their step are whole multiples of the step that they then give.
    """
    largest, step = np.abs(leaves).max(), 1
    while round(largest / step) >= 2 ** (leaf_bits - 1):
        step *= 2
    return step


def stored_leaves(leaves: ArrayLike, leaf_bits: int) -> list[int]:
    """One tree's leaves in its own step, as generated code holds them."""
    step = leaf_step(leaves, leaf_bits)
    return [leaf // step for leaf in np.ravel(leaves).tolist()]
