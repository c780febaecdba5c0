"""The worst-case stack, from the machine code: every path of the call graph, with no recursion."""

import bisect
import itertools
import re
from functools import cache

from edge.device.processor.image import Image, Symbol
from edge.device.processor.timing import decode
from edge.device.processor.toolchain import Cpu

_NUMBER = r"#?(-?(?:0x[0-9a-f]+|\d+))"


def _instructions(image: Image, cpu: Cpu, function: Symbol) -> list[tuple[int, int, str, str]]:
    end = function.address + function.size
    marks = [
        (function.address, False),
        *((a, d) for a, d in image.data_marks if function.address < a < end),
        (end, True),
    ]
    found = []
    for (start, is_data), (stop, _) in itertools.pairwise(marks):
        if not is_data and stop > start:
            found += decode(cpu, image.read(start, stop - start), start)
    return found


def _growth(name: str, operands: str) -> int:
    if name.startswith("vpush"):
        return (8 if "{d" in operands else 4) * (operands.count(",") + 1)
    if name.startswith("push") or (name.startswith("stmdb") and operands.startswith("sp!")):
        return 4 * (operands.partition("{")[2].count(",") + 1)
    if match := re.fullmatch(rf"sp, (?:sp, )?{_NUMBER}", operands):
        return max(int(match[1], 0) * (1 if name.startswith("sub") else -1), 0)
    match = re.search(rf"\[sp, {_NUMBER}\]!", operands)
    return max(-int(match[1], 0), 0) if match else 0


def _target(cpu: Cpu, address: int, name: str, operands: str, upper: int | None) -> int | None:
    match = re.search(rf"(?:^|, ){_NUMBER}$", operands)
    if cpu.is_arm:
        return (
            int(match[1], 0)
            if match and re.fullmatch(r"bl|b(..)?(\.w)?", name) and "," not in operands
            else None
        )
    if name in ("jalr", "jr") and upper is not None:
        low = re.search(r"-?(0x[0-9a-f]+|\b\d+)", operands)
        return (upper + (int(low[0], 0) if low else 0)) % 2**32
    return address + int(match[1], 0) if match and name in ("jal", "j", "c.jal", "c.j") else None


def worst_stack(image: Image, cpu: Cpu) -> dict[str, int]:
    """For each of the library's functions. The core's one indirect call is to its trees."""
    named = sorted(
        (s for s in image.symbols if s.is_function and s.size and image.holds(s.address)),
        key=lambda s: s.address,
    )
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
        frame, callees, upper = 0, [], None
        for address, _, name, operands in _instructions(image, cpu, function):
            frame += _growth(name, operands)
            if (target := _target(cpu, address, name, operands, upper)) is not None:
                callees.append(named[bisect.bisect(starts, target) - 1])
            elif name in ("blx", "jalr", "c.jalr"):
                callees += compiled
            upper = address + (int(operands.split()[-1], 0) << 12) if name == "auipc" else None
        deepest = max((depth(c) for c in callees if c.address not in visiting), default=0)
        visiting.remove(function.address)
        return frame + deepest

    return {f.name: depth(f) for f in named if f.name.startswith("edge_")}
