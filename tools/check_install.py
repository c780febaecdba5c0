"""Installs from a wheel, from the source archive and from a git URL, and uses each as a user would.

The git URL holds what is committed. The three installs share one new environment's dependencies.
It uses nothing of .venv, so it can run while that is being set up.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT

USES = (
    "compile builtin:scalp -o lib",
    "verify builtin:scalp --target cortex-m4",
    "firmware builtin:scalp --board microbit -o firmware",
)
SLOW_USE = "demo -o demo"


def run(*command: object, cwd: Path = ROOT) -> None:
    if status := subprocess.run(list(map(str, command)), cwd=cwd).returncode:
        sys.exit(status)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        pip = (folder / "venv/bin/pip", "--quiet", "--disable-pip-version-check")
        run(*pip, "install", "build")
        run(folder / "venv/bin/python", "-m", "build", "--quiet", "--outdir", folder / "dist")
        sources = (
            *folder.glob("dist/*.whl"),
            *folder.glob("dist/*.tar.gz"),
            f"git+{ROOT.as_uri()}",
        )
        for number, source in enumerate(sources):
            print(f"== {source}", flush=True)
            (work := folder / str(number)).mkdir()
            run(*pip, "install", source, cwd=work)
            for use in (*USES, SLOW_USE) if number == 0 else USES:
                run(folder / "venv/bin/edge", *use.split(), cwd=work)
            run(*pip, "uninstall", "--yes", "seizure-edge", cwd=work)
