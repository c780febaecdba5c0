"""The C's tests on a host library built in some other way."""

import os
import subprocess
import sys
from pathlib import Path

from environment import ROOT


def build(sources: Path, folder: Path, *flags: str) -> Path:
    """`sources` is csrc, or a copy of it."""
    files = [*sorted(sources.glob("src/**/*.c")), *sources.glob("batch/*.c")]
    subprocess.run(
        ["gcc", "-std=c99", "-fPIC", f"-I{sources / 'include'}", *flags, "-c", *files],
        cwd=folder,
        check=True,
    )
    subprocess.run(
        ["gcc", "-shared", "-Wl,-Bsymbolic", *flags, *sorted(folder.glob("*.o")), "-o", "core.so"],
        cwd=folder,
        check=True,
    )
    return folder / "core.so"


def run_tests(library: Path, *options: str, quiet: bool = False, **environment: str) -> bool:
    """`options` name the tests."""
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-x",
        "-m",
        "not slow",
        "-p",
        "no:cacheprovider",
        *options,
    ]
    variables = os.environ | environment | {"EDGE_CHECKED_BUILD": str(library)}
    return (
        subprocess.run(
            command, cwd=ROOT, env=variables, capture_output=quiet, timeout=400 if quiet else None
        ).returncode
        == 0
    )
