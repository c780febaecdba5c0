"""Changes one instruction of the library at a time, and counts how many `edge verify` catches.

Places are drawn at random from all the library's instructions, whether or not they run. Each
survivor is printed, and then tried on long nights with faults. One that changes a result there is a
hole in the suite. The others must be read.
"""

import argparse
import copy
import random
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import edge
from edge.api.shared import build_for
from edge.common.console import reporting
from edge.common.errors import CheckFailed
from edge.device.conformance.signals import LEARNING_FRAMES, Signals, mixture
from edge.device.conformance.suite import run_suite
from edge.device.conformance.trial import Differs, Trial
from edge.device.conformance.variants import open_usual
from edge.device.processor.core import Core
from edge.device.processor.coverage import counted_instructions
from edge.device.processor.machine_code import CORE, DEVICE, TREES
from edge.device.processor.program import Program, build_program, read_program
from edge.device.processor.running import CannotRun, ProgramEmulator
from edge.device.processor.timing import decode
from edge.device.processor.toolchain import Cpu

_NUMBER = r"(?<!\w)-?(?:0x[0-9a-f]+|\d+)"
_NIGHTS = 6


@dataclass(frozen=True)
class Change:
    address: int
    code: bytes
    words: str


def _alternatives(cpu: Cpu, code: bytes, address: int) -> list[list[tuple[bytes, str]]]:
    """Valid instructions that differ in one bit, by kind: the operation, a register, or a constant,
    by as little as it can. Leaving the instruction out is a kind too."""
    [(_, _, name, operands)] = decode(cpu, code, address)
    nop = b"\x00\xbf" if cpu.is_arm else b"\x01\x00"
    operations, registers, constants = [], [], []
    for bit in range(8 * len(code)):
        other = (int.from_bytes(code, "little") ^ 1 << bit).to_bytes(len(code), "little")
        found = decode(cpu, other, address)
        if not found or found[0][1] != len(code) or found[0][2:] == (name, operands):
            continue
        _, _, new_name, new_operands = found[0]
        changed = other, f"{new_name} {new_operands}"
        if new_name != name:
            operations += [changed] if new_operands == operands else []
        elif re.sub(_NUMBER, "", new_operands) != re.sub(_NUMBER, "", operands):
            registers.append(changed)
        else:
            before, after = (re.findall(_NUMBER, each) for each in (operands, new_operands))
            size = sum(abs(int(a, 0) - int(b, 0)) for a, b in zip(before, after, strict=True))
            constants.append((size, changed))
    least = [min(constants)[1]] if constants else []
    kinds = operations, registers, least, [(nop * (len(code) // 2), "nop")]
    return [kind for kind in kinds if kind]


def draw_changes(program: Program, parts: list[str], count: int, seed: int) -> list[Change]:
    machine, chance = ProgramEmulator(program), random.Random(seed)
    places = [
        (function, instruction)
        for function, part in sorted(machine.library.items(), key=lambda item: item[0].address)
        for instruction in counted_instructions(machine, function)
        if part in parts
    ]
    changes = []
    for function, (address, size, name, operands) in chance.sample(places, count):
        kinds = _alternatives(program.cpu, program.image.read(address, size), address)
        code, text = chance.choice(chance.choice(kinds))
        words = f"{address:#x} in {function.name}: {name} {operands} -> {text}"
        changes.append(Change(address, code, words))
    return changes


def _core_with(program: Program, change: Change | None) -> Core:
    image = copy.copy(program.image)
    image.contents = []
    for start, data in program.image.contents:
        if change and 0 <= (at := change.address - start) < len(data):
            data = data[:at] + change.code + data[at + len(change.code) :]
        image.contents.append((start, data))
    return Core(program.model, ProgramEmulator(replace(program, image=image)))


def is_caught(program: Program, change: Change | None) -> bool:
    """Exit status 2 is no pass, but does not count."""
    try:
        with reporting(progress=False):
            core = _core_with(program, change)
            return not run_suite("", program.model, core, most_failed=1).passed
    except CheckFailed:
        return True
    except CannotRun:
        return False


def shows_in_a_night(program: Program, change: Change) -> bool:
    """On input that the suite lacks, against the host's C."""
    try:
        t = Trial(program.model, _core_with(program, change))
        for night in range(_NIGHTS):
            open_usual(t)
            s, t.twin = Signals(t.data, seed=1000 + night), None
            t.play(s.calm(LEARNING_FRAMES), *mixture(s, 99), s.seizure(200), s.calm(300))
            t.play(np.concatenate([s.calm(40, gain) for gain in s.random.uniform(0.2, 5, 20)]))
    except (Differs, edge.EdgeError):
        return True
    return False


def _tried(program: Program, change: Change) -> str:
    if is_caught(program, change):
        return "caught"
    verdict = "HOLE" if shows_in_a_night(program, change) else "survived"
    print(verdict, change.words, flush=True)
    return verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="builtin:scalp-v3")
    parser.add_argument("--target", default="cortex-m4")
    parser.add_argument("--compiler", default="clang")
    parser.add_argument("--cflags", default="")
    parser.add_argument("--elf", type=Path, help="a program of your own, in place of those three")
    parser.add_argument("--parts", nargs="+", choices=(CORE, TREES, DEVICE), default=[CORE])
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    model = edge.load_model(options.model)
    if options.elf:
        program = read_program(options.elf, model)
    else:
        build = build_for(options.target, options.compiler, "speed", options.cflags)
        program = build_program(model, build, with_device=True)
    if is_caught(program, None):
        raise SystemExit("The suite fails with nothing changed, so a count would mean nothing.")
    changes = draw_changes(program, options.parts, options.count, options.seed)
    verdicts = Parallel(-1)(delayed(_tried)(program, change) for change in changes)
    caught, holes = verdicts.count("caught"), verdicts.count("HOLE")
    print(
        f"The suite caught {caught} of {len(changes)} ({caught / len(changes):.1%}). Of the others,"
        f" {holes} changed a result in the nights."
    )


if __name__ == "__main__":
    main()
