"""An order for oblivious trees and their splits that finds features still in registers."""

import random
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import groupby

import numpy as np

from edge.model.trees import Tree

_NEVER = 1 << 60
_SEARCH_EFFORT = 3_000_000  # splits looked at; a fixed number, so the output is too


def reorder_levels(tree: Tree, order: Sequence[int]) -> Tree:
    """The same function of the features, with its splits in another order."""
    leaves = np.array(tree.leaves).reshape((2,) * len(order)).transpose(order)
    return Tree(tuple(tree.splits[level] for level in order), tuple(leaves.ravel().tolist()))


def allocate(uses: Sequence[Hashable], registers: int) -> list[tuple[int, bool]]:
    """For each use, its register and whether it must be loaded.

    What is needed latest makes way, which is optimal (Belady). The use before is never evicted,
    so that two neighbours can meet in one instruction.
    """
    following = [_NEVER] * len(uses)
    upcoming: dict[Hashable, int] = {}
    for at in reversed(range(len(uses))):
        following[at] = upcoming.get(uses[at], _NEVER)
        upcoming[uses[at]] = at
    held: list[Hashable] = [object() for _ in range(registers)]
    needed_at, plan, last = [_NEVER] * registers, [], -1
    for at, use in enumerate(uses):
        load = use not in held
        if load:
            last = max((r for r in range(registers) if r != last), key=needed_at.__getitem__)
        else:
            last = held.index(use)
        held[last], needed_at[last] = use, following[at]
        plan.append((last, load))
    return plan


def _loads(sets: list[int], registers: int, held: int = 0) -> tuple[int, list[int]]:
    """Loads for trees whose features are the bits of `sets`, and what is held before each tree."""
    loads, before = 0, []
    for at, wanted in enumerate(sets):
        before.append(held)
        loads += (wanted & ~held).bit_count()
        pool, held = held | wanted, 0
        for later in sets[at + 1 : at + 7]:
            room, soon = registers - held.bit_count(), pool & later & ~held
            while soon.bit_count() > room:
                soon &= soon - 1
            held |= soon
    return loads, before


def _order(sets: list[int], registers: int) -> list[int]:
    """A greedy chain, improved by moving single trees while that costs no more."""
    left, order = list(range(1, len(sets))), [0]
    while left:
        recent = [sets[index] for index in order[:-4:-1]] + [0, 0]
        near, nearish = recent[0], recent[0] | recent[1] | recent[2]
        best = max(
            left[:300], key=lambda i: (sets[i] & near).bit_count() + (sets[i] & nearish).bit_count()
        )
        left.remove(best)
        order.append(best)

    def cost(indices: list[int]) -> int:
        return _loads([sets[index] for index in indices], registers)[0]

    chooser, reach = random.Random(0), 4
    for _ in range(min(_SEARCH_EFFORT // 200, 75 * len(sets)) if len(sets) > 3 * reach else 0):
        a, b = sorted(int(chooser.random() * len(sets)) for _ in range(2))
        if b - a < 2 * reach or (sets[order[a - 1]] & sets[order[b]]).bit_count() < 2:
            continue
        turned = order[:a] + order[a : b + 1][::-1] + order[b + 1 :]
        joints = [slice(max(at - reach, 0), at + reach) for at in (a, b + 1)]
        if sum(cost(turned[j]) for j in joints) <= sum(cost(order[j]) for j in joints):
            order = turned
    return order


def schedule(trees: Sequence[Tree], registers: int) -> list[Tree]:
    """The trees, grouped by depth. In each, held features come first and soonest needed last."""
    ordered: list[Tree] = []
    for _, same in groupby(sorted(trees, key=lambda t: len(t.splits)), lambda t: len(t.splits)):
        group = list(same)
        sets = [sum({1 << feature for feature, _ in tree.splits}) for tree in group]
        ordered += [group[index] for index in _order(sets, registers)]

    sets = [sum({1 << feature for feature, _ in tree.splits}) for tree in ordered]
    users = defaultdict(list)
    for at, tree in reversed(list(enumerate(ordered))):
        for feature in {feature for feature, _ in tree.splits}:
            users[feature].append(at)
    result = []
    for tree, held in zip(ordered, _loads(sets, registers)[1], strict=True):
        keys = {}
        for feature in {feature for feature, _ in tree.splits}:
            users[feature].pop()
            next_use = users[feature][-1] if users[feature] else _NEVER
            keys[feature] = (not held >> feature & 1, -next_use, feature)
        levels = sorted((keys[feature], level) for level, (feature, _) in enumerate(tree.splits))
        result.append(reorder_levels(tree, [level for _, level in levels]))
    return result
