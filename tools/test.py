"""Sets up .venv and runs the tests. Arguments go to pytest."""

import sys

from environment import PROGRAMS, install, run

if __name__ == "__main__":
    install(".[test]")
    run(
        PROGRAMS / "pytest",
        "-q",
        "-n",
        "auto",
        "--dist",
        "worksteal",
        "-p",
        "no:benchmark",
        *sys.argv[1:],
    )
