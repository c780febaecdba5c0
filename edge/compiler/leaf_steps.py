"""Leaves of 8 bits. Each is a byte times its tree's step, which is a power of two.

A tree always holds the products, so the reference scores it as it does any other.
"""

import numpy as np
from numpy.typing import ArrayLike


def leaf_step(leaves: ArrayLike, leaf_bits: int) -> int:
    """The least power of two that brings one tree's leaves within a byte. With 16 bits it is 1.

    Leaves that were rounded to their step are whole multiples of the step that they then give.
    """
    if leaf_bits == 16:
        return 1
    largest, step = np.abs(leaves).max(), 1
    while round(largest / step) > 127:
        step *= 2
    return step


def stored_leaves(leaves: ArrayLike, leaf_bits: int) -> list[int]:
    """One tree's leaves in its own step, as generated code holds them."""
    step = leaf_step(leaves, leaf_bits)
    return [leaf // step for leaf in np.ravel(leaves).tolist()]
