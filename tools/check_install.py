"""Installs from a wheel, from the source archive and from a git URL, and uses each as a user would.

The git URL holds what is committed. The three installs share one new environment's dependencies.
"""

import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT, run

USES = (
    "compile builtin:scalp -o built-in",
    "verify builtin:scalp --target cortex-m4",
    "demo -o demo",
    "compile demo/model.edge -o lib",
    "verify demo/model.edge demo/recording.edf --target cortex-m4",
    "firmware demo/model.edge --board microbit -o firmware",
)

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
            run(*pip, "install", source, cwd=work)
            for use in USES:
                run(folder / "venv/bin/edge", *use.split(), cwd=work)
            run(*pip, "uninstall", "--yes", "seizure-edge", cwd=work)
