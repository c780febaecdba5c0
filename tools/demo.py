"""Sets up .venv and runs the demo into demo/. Arguments go to `edge demo`."""

import sys

from environment import PROGRAMS, install, run

if __name__ == "__main__":
    install("--editable", ".")
    run(PROGRAMS / "edge", "demo", "-o", "demo", *sys.argv[1:])
    print("To go on, run `. .venv/bin/activate`, and follow docs/tutorial.md.")
