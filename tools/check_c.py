"""The C checks: warnings, symbols, cppcheck, sanitizers and branch coverage.

Needs gcc, clang, cppcheck and CMake. Name some of the checks to run only those.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from checked_build import build, run_tests
from environment import ROOT

from edge.device.board.boards import find_board
from edge.device.front_ends import front_end_named

LEAST_BRANCH_COVERAGE = 0.95
TESTS = ("tests/core", "tests/runtime")


def output(*command: object, cwd: Path = ROOT) -> str:
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stdout + result.stderr)
    return result.stdout


def warnings(folder: Path) -> None:
    """Also that the library needs no symbol but the mem* functions, and has no mutable global."""
    for compiler in ("gcc", "clang"):
        # Without floating-point registers, any floating point would show as a call or an error.
        flags = "-DCMAKE_C_FLAGS=-O2 -Wpedantic -mgeneral-regs-only -fno-stack-protector -fno-pic"
        output(
            "cmake",
            "-S",
            ROOT,
            "-GNinja",
            "-B",
            folder / compiler,
            f"-DCMAKE_C_COMPILER={compiler}",
            "-DEDGE_WERROR=ON",
            flags,
        )
        output("cmake", "--build", folder / compiler, "--target", "edge")
        symbols = re.findall(
            r"(\w) (\S+)$", output("nm", folder / compiler / "libedge.a"), re.MULTILINE
        )
        foreign = {
            name
            for kind, name in symbols
            if kind == "U" and not re.match("edge_|mem(cpy|set|move)$", name)
        }
        if stray := foreign | {name for kind, name in symbols if kind in "bBdDC"}:
            sys.exit(
                f"With {compiler} the core needs, or holds as mutable globals: {sorted(stray)}"
            )


def cppcheck(folder: Path) -> None:
    (folder / "edge").mkdir()
    macros = ("ID", "RATE_HZ", "PICOVOLTS_PER_COUNT", "SCORE_SCALE", "MEMORY_BYTES", "STATE_BYTES")
    (folder / "edge/model.h").write_text(
        "".join(f"#define EDGE_MODEL_{name} 256\n" for name in macros)
    )
    front_end_named().wired(None, 3).write_driver(folder)
    (folder / "pins.h").write_text(find_board("nrf52840dk").pins_header())
    includes = (
        f"-I{path}"
        for path in ("csrc/include", "boards/app", "boards/common", "boards/radio", folder)
    )
    checks = (
        "--enable=warning,performance,portability",
        "--std=c99",
        "--inline-suppr",
        "--error-exitcode=1",
    )
    output("cppcheck", "--quiet", "-j2", *checks, *includes, "csrc", "boards")


def sanitizers(folder: Path) -> None:
    """Once as the host has it, and once with the Cortex-M0's filter loops."""
    runtime = output("gcc", "-print-file-name=libasan.so").strip()
    for few, options in ((0, TESTS), (1, ("tests/core", "-k", "twin or filter"))):
        flags = (
            "-O1",
            "-g",
            "-fsanitize=address,undefined",
            "-fno-sanitize-recover=all",
            f"-DEDGE_FEW_REGISTERS={few}",
        )
        library = build(ROOT / "csrc", folder, *flags)
        if not run_tests(
            library,
            "-n",
            "2",
            "--capture=sys",
            *options,
            LD_PRELOAD=runtime,
            ASAN_OPTIONS="detect_leaks=0",
            PYTHONMALLOC="malloc",
        ):
            sys.exit("The tests fail under the sanitizers.")


def coverage(folder: Path) -> None:
    if not run_tests(build(ROOT / "csrc", folder, "-O0", "--coverage"), *TESTS, "-n", "2"):
        sys.exit("The tests fail with coverage on.")
    taken: dict[tuple[str, int, int], int] = {}
    for text in output(
        "gcov", "-b", "-j", "-t", *sorted(folder.glob("*.gcda")), cwd=folder
    ).splitlines():
        for file in json.loads(text)["files"]:
            for line in file["lines"] if "/batch/" not in file["file"] else ():
                for number, branch in enumerate(line["branches"]):
                    key = (
                        os.path.relpath(file["file"], ROOT / "csrc/src"),
                        line["line_number"],
                        number,
                    )
                    taken[key] = taken.get(key, 0) + branch["count"]
    print(
        "Never taken:",
        *sorted({f"{name}:{line}" for (name, line, _), count in taken.items() if not count}),
    )
    for part, is_runtime in (("core", False), ("device runtime", True)):
        own = [n for (name, _, _), n in taken.items() if name.startswith("device/") == is_runtime]
        share = sum(map(bool, own)) / len(own)
        print(f"Branch coverage of the {part}: {share:.1%} of {len(own)}")
        if share < LEAST_BRANCH_COVERAGE:
            sys.exit(f"That is under {LEAST_BRANCH_COVERAGE:.0%}.")


if __name__ == "__main__":
    for check in (warnings, cppcheck, sanitizers, coverage):
        if check.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as name:
                check(Path(name))
            print(f"{check.__name__}: ok", flush=True)
