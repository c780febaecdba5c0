"""The worst-case stack, from the machine code: every path of the call graph, with no recursion."""

import re
import struct
from functools import cache

from edge.device.processor.image import Image, Symbol
from edge.device.processor.machine_code import NUMBER, Instruction, instructions_of, targets
from edge.device.processor.toolchain import Cpu

_CALLS_BY_REGISTER = re.compile(r"(blx|(c\.)?jalr) .*|bx (?!lr).*|ldr(\.w)? pc, \[pc.*")
_MOVES_STACK_BY_REGISTER = re.compile(r"(c\.)?(add|sub)(\.w)? sp, (sp, )?[a-z]\w*")


def _growth(name: str, operands: str) -> int:
    if name.startswith("vpush"):
        return (8 if "{d" in operands else 4) * (operands.count(",") + 1)
    if name.startswith("push") or (name.startswith("stmdb") and operands.startswith("sp!")):
        return 4 * (operands.partition("{")[2].count(",") + 1)
    if match := re.fullmatch(rf"sp, (?:sp, )?{NUMBER}", operands):
        return max(int(match[1], 0) * (1 if name.startswith("sub") else -1), 0)
    match = re.search(rf"\[sp, {NUMBER}\]!", operands)
    return max(-int(match[1], 0), 0) if match else 0


def _constants(image: Image, function: Symbol, code: list[Instruction]) -> set[int]:
    """The words of its literal pools, and those that it builds with movw and movt."""
    data = image.read(function.address, function.size)[-function.address % 4 :]
    found, lower = set(struct.unpack_from(f"<{len(data) // 4}I", data)), {}
    for _, _, name, operands in code:
        if name in ("movw", "movt") and (match := re.fullmatch(rf"(\w+), {NUMBER}", operands)):
            if name == "movw":
                lower[match[1]] = int(match[2], 0)
            else:
                found.add(int(match[2], 0) << 16 | lower.get(match[1], 0))
    return found


def worst_stack(image: Image, cpu: Cpu) -> dict[str, int | None]:
    """For each of the library's functions; None where a path cannot be followed.

    A call through a register, as in a linker's veneer, may go to any function whose address the
    caller holds. The core's one call through a pointer is to its trees.
    """
    starts = {each.address: each for each in image.functions if image.holds(each.address)}
    trees = [image.addresses.get(name) for name in ("edge_compiled_score", "edge_trees_walk")]
    visiting: set[int] = set()

    def callees(function: Symbol, code: list[Instruction]) -> list[Symbol | None]:
        is_to_trees = function.source_name == "edge_infer"
        found: list[Symbol | None] = [starts[at] for at in trees if is_to_trees and at in starts]
        for (_, _, name, operands), target in zip(code, targets(cpu, code), strict=True):
            if target is not None:
                found.append(image.function_at(target))
            elif _CALLS_BY_REGISTER.fullmatch(f"{name} {operands}"):
                held = {word - 1 for word in _constants(image, function, code)}
                known = [starts[at] for at in starts.keys() & held]
                is_return = name == "bx" and any(f"{{{operands}}}" == each[3] for each in code)
                found += known or [None] * (not is_to_trees and not is_return)
        return found

    @cache
    def depth(function: Symbol | None) -> int | None:
        if function is None or not (code := instructions_of(image, cpu, function)):
            return None
        if any(_MOVES_STACK_BY_REGISTER.fullmatch(" ".join(each[2:])) for each in code):
            return None
        visiting.add(function.address)
        below = [depth(c) for c in callees(function, code) if not c or c.address not in visiting]
        visiting.remove(function.address)
        frame = sum(_growth(name, operands) for _, _, name, operands in code)
        return None if None in below else frame + max(filter(None, below), default=0)

    named = image.addresses.items()
    return {name: depth(starts.get(at)) for name, at in named if name.startswith("edge_")}
