"""Installs from a wheel, from the source archive and from a git URL, and uses each as a user would.

The git URL holds what is committed. The three installs share one new environment's dependencies.
It uses nothing of .venv, so it can run while that is being set up.
"""

import tempfile
import venv
from pathlib import Path

from environment import ROOT, run

USES = (
    "compile builtin:scalp-v3 -o lib",
    "verify builtin:scalp-v3 --target cortex-m4",
    "firmware builtin:scalp-v3 --board microbit -o firmware",
)
SLOW_USE = "demo -o demo"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        programs = folder / "venv/bin"
        pip = (programs / "pip", "--quiet", "--disable-pip-version-check")
        pinned = ("--constraint", ROOT / "constraints.txt")
        run(*pip, "install", *pinned, "build", programs=programs)
        build = (programs / "python", "-m", "build", "--quiet")
        run(*build, "--outdir", folder / "dist", programs=programs)
        sources = (
            *folder.glob("dist/*.whl"),
            *folder.glob("dist/*.tar.gz"),
            f"git+{ROOT.as_uri()}",
        )
        for number, source in enumerate(sources):
            print(f"== {source}", flush=True)
            (work := folder / str(number)).mkdir()
            run(*pip, "install", *pinned, source, cwd=work, programs=programs)
            for use in (*USES, SLOW_USE) if number == 0 else USES:
                run(programs / "edge", *use.split(), cwd=work, programs=programs)
            run(*pip, "uninstall", "--yes", "seizure-edge", cwd=work, programs=programs)
