"""Sets up .venv and runs the tests. Arguments go to pytest.

With --all it also installs PyTorch and the other large packages, at the versions of
constraints.txt, and runs the long tests.
With --only-install it stops before the tests.
"""

import os
import sys

from environment import PROGRAMS, install, run

if __name__ == "__main__":
    if "--all" in sys.argv:
        install("--constraint", "constraints.txt", "--editable", ".[dev]")
        # It asks for Python 3.12, and runs on 3.11. What it needs is there already.
        szcore = ("szcore-evaluation==0.0.7", "epilepsy2bids==0.0.7")
        install("--ignore-requires-python", "--no-deps", *szcore)
    else:
        install("--editable", ".[test]")
    if "--only-install" in sys.argv:
        sys.exit()
    # The workers fill the cores. Threads within each would only spin, waiting for one another.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    in_parallel = ("-n", "auto", "--dist", "worksteal", "-p", "no:benchmark")
    run(PROGRAMS / "pytest", "-q", *in_parallel, *sys.argv[1:])
