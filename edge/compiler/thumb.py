"""Oblivious trees as branch-free Thumb code, at two instructions a split.

`cmp value, #limit` leaves the split's outcome in the carry flag, and `adcs leaf, leaf` appends it
to the leaf's number. No C compiler finds this. The carry is an unsigned comparison, so each feature
is first turned into max(feature - base, 0), once, and kept on the stack between its uses.

The function is `int32_t f(const int16_t *features, const int16_t *leaves)`. Leaves of 8 bits are
`int8_t`, and each is shifted by its tree's step as it is added.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from edge.compiler.leaf_steps import leaf_step, stored_leaves
from edge.compiler.schedule import allocate, schedule
from edge.model.trees import Tree

MAX_SLOTS = 126  # one `sub sp` reaches them all
_TREES_PER_BASE = 128  # so that a tree's number, even doubled, is an 8-bit immediate
_THUMB2_CACHE = ("r0", "r1", "r3", "r4", "r5", "r6", "r7", "r8", "r9")
_THUMB1_CACHE = ("r0", "r3", "r4", "r5", "r6", "r7")
_POOL_REACH = 150  # instructions between literal pools; `ldr` reaches 1020 bytes


@dataclass(frozen=True)
class Assembly:
    lines: list[str]
    leaves: list[int]


def _is_immediate(value: int) -> bool:
    """Thumb-2 takes any eight neighbouring bits."""
    return value < 256 * (value & -value or 1)


def _bases(trees: list[Tree], cheap: Callable[[int], bool]) -> dict[int, int]:
    """What to subtract from each feature, so that its limits are positive and most are cheap."""
    thresholds = defaultdict(list)
    for tree in trees:
        for feature, threshold in tree.splits:
            thresholds[feature].append(threshold)
    bases = {}
    for feature, found in thresholds.items():
        costs = [
            ((base != 0) + sum(not cheap(t + 1 - base) for t in found), abs(base), base)
            for base in (0, min(found), min(found) - 1)
            if base <= min(found)
        ]
        bases[feature] = min(costs)[2]
    return bases


def _numbered(trees: list[Tree], leaf_bits: int) -> Iterator[tuple[Tree, int, int]]:
    """Each tree, its number from the current base, and the bytes to move the base by first."""
    number, depth = 0, 0
    for tree in trees:
        step = 0
        if len(tree.splits) != depth or number == _TREES_PER_BASE:
            step, number, depth = number * leaf_bits // 8 << depth, 0, len(tree.splits)
        yield tree, number, step
        number += 1


def _add2(register: str, value: int) -> list[str]:
    name, size = "add" if value > 0 else "sub", abs(value)
    if size < 4096:
        return [f"{name}w {register}, {register}, #{size}"] * (size > 0)
    parts = (size & 255 << shift for shift in (0, 8, 16, 24))
    return [f"{name} {register}, {register}, #{part}" for part in parts if part]


def _byte_shift(tree: Tree) -> int:
    return leaf_step(tree.leaves, 8).bit_length() - 1


def thumb2(trees: list[Tree], leaf_bits: int) -> Assembly:
    """For the Cortex-M3, M4, M7 and M33. r2 leaf, r10 zero, r11 sum, r12 features, lr leaves."""
    trees = schedule(trees, len(_THUMB2_CACHE))
    bases = _bases(trees, lambda limit: _is_immediate(limit) or _is_immediate(limit - 1))
    uses: list[Hashable] = []
    for feature, threshold in (split for tree in trees for split in tree.splits):
        uses.append(feature)
        if not _is_immediate(threshold + 1 - bases[feature]):
            uses.append(("spare", len(uses)))
    plan = allocate(uses, len(_THUMB2_CACHE))
    loads = Counter(u for u, (_, load) in zip(uses, plan, strict=True) if load and u in bases)
    reloaded = [feature for feature, count in loads.most_common(MAX_SLOTS) if count > 2]
    slots, stored = {feature: 4 * slot for slot, feature in enumerate(reloaded)}, set()

    def fetch(register: str, feature: int) -> list[str]:
        if feature in stored:
            return [f"ldr {register}, [sp, #{slots[feature]}]"]
        lines = [f"ldrsh {register}, [r12, #{2 * feature}]"]
        if feature >= 2048:
            lines = [f"movw {register}, #{2 * feature}", f"ldrsh {register}, [r12, {register}]"]
        lines += [*_add2(register, -bases[feature]), f"usat {register}, #17, {register}"]
        if feature in slots:
            stored.add(feature)
            lines.append(f"str {register}, [sp, #{slots[feature]}]")
        return lines

    frame = 4 * len(slots)
    lines = ["push {r4-r11, lr}", f"sub sp, #{frame}", "mov r12, r0", "mov lr, r1"]
    lines += ["mov r10, #0", "mov r11, #0"]
    steps, all_leaves = iter(plan), []
    for tree, number, step in _numbered(trees, leaf_bits):
        lines += _add2("lr", step)
        leaves = np.array(tree.leaves).reshape((2,) * len(tree.splits))
        for level, (feature, threshold) in enumerate(tree.splits):
            place, load = next(steps)
            value, limit = _THUMB2_CACHE[place], threshold + 1 - bases[feature]
            lines += fetch(value, feature) if load else []
            if _is_immediate(limit):
                lines.append(f"cmp {value}, #{limit}")
            else:
                spare = _THUMB2_CACHE[next(steps)[0]]
                if _is_immediate(limit - 1):  # ask the opposite, and swap the leaves to match
                    lines.append(f"rsbs {spare}, {value}, #{limit - 1}")
                    leaves = np.flip(leaves, level)
                else:
                    lines += [f"movw {spare}, #{limit}", f"cmp {value}, {spare}"]
            lines.append("adcs r2, r2" if level else f"adc r2, r10, #{2 * number}")
        if leaf_bits == 8:
            lines += ["ldrsb r2, [lr, r2]", f"add r11, r11, r2, lsl #{_byte_shift(tree)}"]
        else:
            lines += ["ldrsh r2, [lr, r2, lsl #1]", "add r11, r2"]
        all_leaves += stored_leaves(leaves, leaf_bits)
    return Assembly([*lines, "mov r0, r11", f"add sp, #{frame}", "pop {r4-r11, pc}"], all_leaves)


def _constant1(register: str, value: int) -> str:
    return f"movs {register}, #{value}" if 0 <= value < 256 else f"ldr {register}, ={value}"


def _with_pools(lines: list[str]) -> list[str]:
    result, waiting = [], 0
    for line in lines:
        result.append(line)
        waiting += bool(waiting) or "=" in line
        if waiting > _POOL_REACH:
            result += ["b 1f", ".ltorg", "1:"]
            waiting = 0
    return [*result, ".ltorg"]


def thumb1(trees: list[Tree], leaf_bits: int) -> Assembly | None:
    """For the Cortex-M0 and M0+. r1 leaves, r2 leaf, r12 sum. None with too many features."""
    trees = schedule(trees, len(_THUMB1_CACHE))
    bases = _bases(trees, lambda limit: limit < 256)
    if len(bases) > MAX_SLOTS:
        return None
    slots = {feature: 4 * slot for slot, feature in enumerate(sorted(bases))}
    lines = ["push {r4-r7, lr}", f"sub sp, #{4 * len(slots)}", "movs r2, #0", "mov r12, r2"]
    for feature, slot in slots.items():
        lines += [_constant1("r2", 2 * feature), "ldrsh r3, [r0, r2]"]
        if 0 < abs(base := bases[feature]) < 256:
            lines.append(f"subs r3, #{base}" if base > 0 else f"adds r3, #{-base}")
        elif base:
            lines += [_constant1("r2", base), "subs r3, r3, r2"]
        lines += ["asrs r2, r3, #31", "bics r3, r2", f"str r3, [sp, #{slot}]"]

    uses: list[Hashable] = []
    for feature, threshold in (split for tree in trees for split in tree.splits):
        limit = threshold + 1 - bases[feature]
        uses += [feature] if limit < 256 else [feature, ("limit", limit)]
    steps = iter(allocate(uses, len(_THUMB1_CACHE)))
    for tree, number, step in _numbered(trees, leaf_bits):
        lines += [_constant1("r2", step), "adds r1, r1, r2"] if step else []
        lines.append(f"movs r2, #{number}")
        for feature, threshold in tree.splits:
            place, load = next(steps)
            value, limit = _THUMB1_CACHE[place], threshold + 1 - bases[feature]
            lines += [f"ldr {value}, [sp, #{slots[feature]}]"] * load
            operand = f"#{limit}"
            if limit >= 256:
                place, load = next(steps)
                operand = _THUMB1_CACHE[place]
                lines += [_constant1(operand, limit)] * load
            lines += [f"cmp {value}, {operand}", "adcs r2, r2"]
        if leaf_bits == 8:
            lines += ["ldrsb r2, [r1, r2]", f"lsls r2, r2, #{_byte_shift(tree)}", "add r12, r2"]
        else:
            lines += ["adds r2, r2, r2", "ldrsh r2, [r1, r2]", "add r12, r2"]
    lines += ["mov r0, r12", f"add sp, #{4 * len(slots)}", "pop {r4-r7, pc}"]
    leaves = [leaf for tree in trees for leaf in stored_leaves(tree.leaves, leaf_bits)]
    return Assembly(_with_pools(lines), leaves)
