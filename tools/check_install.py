"""Installs from a wheel, from the source archive and from a git URL, and uses each as a user would.

The git URL holds what is committed. The three installs share one new environment's dependencies.
"""

import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT, run

USES = (
    "compile builtin:scalp -o lib",
    "verify builtin:scalp --target cortex-m4",
    "firmware builtin:scalp --board microbit -o firmware",
)
SLOW_USE = "demo -o demo"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(sys.executable, "-m", "build", "--quiet", "--outdir", folder / "dist")
        venv.create(folder / "venv", with_pip=True)
        pip = (folder / "venv/bin/pip", "--quiet", "--disable-pip-version-check")
        sources = (
            *folder.glob("dist/*.whl"),
            *folder.glob("dist/*.tar.gz"),
            f"git+{ROOT.as_uri()}",
        )
        for number, source in enumerate(sources):
            print(f"== {source}", flush=True)
            (work := folder / str(number)).mkdir()
            run(*pip, "install", "--no-compile", source, cwd=work)
            for use in (*USES, SLOW_USE) if number == 0 else USES:
                run(folder / "venv/bin/edge", *use.split(), cwd=work)
            run(*pip, "uninstall", "--yes", "seizure-edge", cwd=work)
