"""Reading an image's code: a function's instructions, what it calls, and which are ours."""

import itertools
import re
from collections.abc import Iterator
from functools import cache

from edge.common.bundled import bundled
from edge.device.processor.image import Image, Symbol
from edge.device.processor.timing import decode
from edge.device.processor.toolchain import Cpu

NUMBER = r"#?(-?(?:0x[0-9a-f]+|\d+))"
CORE, TREES, DEVICE = "core", "trees", "device runtime"
_HELPER = re.compile("__|mem|compiler_rt")
Instruction = tuple[int, int, str, str]


def instructions_of(image: Image, cpu: Cpu, function: Symbol) -> list[Instruction]:
    """Without its literal pools, and whatever else cannot be decoded."""
    end = function.address + function.size
    marks = [
        (function.address, False),
        *((a, d) for a, d in image.data_marks if function.address < a < end),
        (end, True),
    ]
    found: list[Instruction] = []
    for (at, is_data), (stop, _) in itertools.pairwise(marks):
        while not is_data and at < stop:
            found += (part := decode(cpu, image.read(at, stop - at), at))
            at += sum(size for _, size, _, _ in part) + 2
    return found


def _target(cpu: Cpu, address: int, name: str, operands: str, upper: int | None) -> int | None:
    match = re.search(rf"(?:^|, ){NUMBER}$", operands)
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


def targets(cpu: Cpu, instructions: list[Instruction]) -> Iterator[int | None]:
    """For each instruction, the address that it calls or jumps to, if the code tells."""
    upper = None
    for address, _, name, operands in instructions:
        yield _target(cpu, address, name, operands, upper)
        upper = address + (int(operands.split()[-1], 0) << 12) if name == "auipc" else None


def callees(image: Image, cpu: Cpu, function: Symbol) -> set[Symbol]:
    reached = set(targets(cpu, instructions_of(image, cpu, function)))
    return {other for other in image.functions if other.address in reached}


@cache
def _defined() -> dict[tuple[str, str], str]:
    """The part of each function in our sources, by its name and, if it is static, its file."""
    found = {}
    for path in (bundled("csrc") / "src").rglob("*.c"):
        part = DEVICE if path.parent.name == "device" else TREES if path.stem == "trees" else CORE
        for kind, name in re.findall(r"^(\w[^(=\n]*[ *])(\w+)\(", path.read_text(), re.MULTILINE):
            found[name, path.name if "static" in kind else ""] = part
    return found


def library_functions(image: Image, cpu: Cpu) -> dict[Symbol, str]:
    """Each with its part: those that our sources or the model's calls name, and the static ones
    that they call, since a compiler makes up others."""
    waiting = []
    for each in image.functions:
        file = "" if each.name.startswith("edge_") else each.file
        if each.address == image.addresses.get("edge_compiled_score"):
            waiting.append((each, TREES))
        elif part := _defined().get((each.source_name, file)):
            waiting.append((each, part))
        elif each.address in map(image.addresses.get, ("edge_model_open", "edge_model_self_test")):
            waiting.append((each, CORE))
    found = {function.address: (function, part) for function, part in waiting}
    for function, part in waiting:
        for other in sorted(callees(image, cpu, function), key=lambda other: other.address):
            is_static = other.is_local or other.name != other.source_name
            if is_static and other.address not in found and not _HELPER.match(other.name):
                found[other.address] = other, part
                waiting.append((other, part))
    return dict(found.values())
