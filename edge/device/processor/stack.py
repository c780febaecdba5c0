"""The worst-case stack, from the machine code: every path of the call graph, with no recursion."""

import bisect
import re
from functools import cache

from edge.device.processor.image import Image, Symbol
from edge.device.processor.machine_code import NUMBER, instructions_of, targets
from edge.device.processor.toolchain import Cpu


def _growth(name: str, operands: str) -> int:
    if name.startswith("vpush"):
        return (8 if "{d" in operands else 4) * (operands.count(",") + 1)
    if name.startswith("push") or (name.startswith("stmdb") and operands.startswith("sp!")):
        return 4 * (operands.partition("{")[2].count(",") + 1)
    if match := re.fullmatch(rf"sp, (?:sp, )?{NUMBER}", operands):
        return max(int(match[1], 0) * (1 if name.startswith("sub") else -1), 0)
    match = re.search(rf"\[sp, {NUMBER}\]!", operands)
    return max(-int(match[1], 0), 0) if match else 0


def worst_stack(image: Image, cpu: Cpu) -> dict[str, int]:
    """For each of the library's functions. The core's one indirect call is to its trees."""
    named = [s for s in image.functions if s.size and image.holds(s.address)]
    starts = [symbol.address for symbol in named]
    compiled = [
        symbol
        for symbol in named
        if symbol.name.startswith(("edge_compiled_score", "edge_trees_walk"))
    ]
    visiting: set[int] = set()

    @cache
    def depth(function: Symbol) -> int:
        visiting.add(function.address)
        frame, callees, code = 0, [], instructions_of(image, cpu, function)
        for (_, _, name, operands), target in zip(code, targets(cpu, code), strict=True):
            frame += _growth(name, operands)
            if target is not None:
                callees.append(named[bisect.bisect(starts, target) - 1])
            elif name in ("blx", "jalr", "c.jalr"):
                callees += compiled
        deepest = max((depth(c) for c in callees if c.address not in visiting), default=0)
        visiting.remove(function.address)
        return frame + deepest

    return {f.name: depth(f) for f in named if f.name.startswith("edge_")}
