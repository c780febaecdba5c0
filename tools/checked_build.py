"""The core's tests on a host library built in some other way."""

import os
import subprocess
import sys
from pathlib import Path

from environment import ROOT


def core_sources(sources: Path) -> list[Path]:
    """The device's side is tested through firmware, and fuzzed through the link."""
    return [path for path in sources.glob("src/**/*.c") if path.parent.name != "device"]


def build(sources: Path, folder: Path, *flags: str) -> Path:
    """`sources` is csrc, or a copy of it."""
    files = [*sorted(core_sources(sources)), *sources.glob("batch/*.c")]
    subprocess.run(
        ["gcc", "-std=c99", "-fPIC", f"-I{sources / 'include'}", *flags, "-c", *files],
        cwd=folder,
        check=True,
    )
    subprocess.run(
        ["gcc", "-shared", *flags, *sorted(folder.glob("*.o")), "-o", "core.so"],
        cwd=folder,
        check=True,
    )
    return folder / "core.so"


def run_core_tests(library: Path, *options: str, quiet: bool = False, **environment: str) -> bool:
    command = [
        sys.executable,
        "-m",
        "pytest",
        "tests/core",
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
