"""Sets up .venv in the checkout. It needs only Python, and a C compiler for the core."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = ROOT / ".venv" / "bin"


def run(*command: object, cwd: Path = ROOT, programs: Path = PROGRAMS) -> None:
    """With an environment's programs first on the PATH. Exits if the command fails."""
    path = f"{programs}{os.pathsep}{os.environ.get('PATH', '')}"
    if status := subprocess.run(
        list(map(str, command)), cwd=cwd, env=os.environ | {"PATH": path}
    ).returncode:
        sys.exit(status)


def install(*arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("seizure-edge needs Python 3.11 or newer.")
    if not (PROGRAMS / "pip").exists():
        venv.create(PROGRAMS.parent, with_pip=True)
    print(f"Installing into {PROGRAMS.parent}; the first time takes a few minutes.", flush=True)
    run(
        PROGRAMS / "python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        *arguments,
    )
