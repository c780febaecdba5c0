"""Plants small faults in the core, one at a time, and counts how many its tests catch.

The places are drawn at random, so that nobody picks the easy ones. A fault that the tests miss is
printed: it is a hole, unless it cannot change any output.
"""

import argparse
import random
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from checked_build import build, run_tests
from environment import ROOT

SWAPS = {
    " < ": " <= ",
    " <= ": " < ",
    " > ": " >= ",
    " >= ": " > ",
    " + ": " - ",
    " - ": " + ",
    " += ": " -= ",
    " && ": " || ",
    " || ": " && ",
    " == ": " != ",
}


@dataclass(frozen=True)
class Fault:
    file: str
    line: int
    text: str


def candidates() -> list[Fault]:
    """Only lines that the host compiles. tests/device covers the code for Arm."""
    faults = []
    for path in sorted(p for p in (ROOT / "csrc/src").rglob("*.[ch]") if p.parent.name != "device"):
        command = ["gcc", "-E", "-fdirectives-only", f"-I{ROOT / 'csrc/include'}", str(path)]
        compiled = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        for number, line in enumerate(path.read_text().splitlines()):
            code = line.partition("/*")[0]
            if line in compiled and not re.match(r"\s*(#|\* )", line):
                for swap in re.finditer("|".join(map(re.escape, SWAPS)), code):
                    faults.append(
                        Fault(
                            path.relative_to(ROOT / "csrc/src").as_posix(),
                            number,
                            line[: swap.start()] + SWAPS[swap[0]] + line[swap.end() :],
                        )
                    )
    return faults


def copy_with(fault: Fault | None, folder: Path) -> Path:
    sources = folder / "csrc"
    shutil.copytree(ROOT / "csrc", sources)
    if fault:
        lines = (path := sources / "src" / fault.file).read_text().splitlines()
        lines[fault.line] = fault.text
        path.write_text("\n".join(lines) + "\n")
    return sources


def compiles(fault: Fault) -> bool:
    """Some swaps, such as adding two pointers, make no program. Those say nothing of the tests."""
    with tempfile.TemporaryDirectory() as name:
        sources = copy_with(fault, Path(name))
        files = [str(path) for path in sources.glob("src/**/*.c")]
        command = ["gcc", "-std=c99", "-fsyntax-only", "-Iinclude", *files]
        return subprocess.run(command, cwd=sources, capture_output=True).returncode == 0


def is_caught(fault: Fault | None) -> bool:
    with tempfile.TemporaryDirectory() as name:
        library = build(copy_with(fault, Path(name)), Path(name), "-O1", "-w")
        try:
            caught = not run_tests(library, "tests/core", quiet=True)
        except subprocess.TimeoutExpired:
            caught = True
    if fault:
        print(
            "caught" if caught else "MISSED",
            f"{fault.file}:{fault.line + 1}:",
            fault.text.strip(),
            flush=True,
        )
    return caught


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    faults = candidates()
    random.Random(options.seed).shuffle(faults)
    chosen = list(islice(filter(compiles, faults), options.count))
    with ThreadPoolExecutor(2) as pool:
        unchanged_fails, *caught = pool.map(is_caught, [None, *chosen])
    if unchanged_fails:
        raise SystemExit("The tests fail with no fault planted, so the count means nothing.")
    print(f"The tests caught {sum(caught)} of {len(caught)}.")
