"""Work in other processes, which end when this one does, even if it is killed."""

import os
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from joblib import Parallel


def _start(parent: int, folder: Path) -> None:
    """joblib keeps its workers for as long as these arguments stay the same."""
    os.chdir(folder)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_processes(jobs: Iterable[Any]) -> Iterator[Any]:
    """The results of joblib's delayed calls, in order."""
    here = os.getpid(), Path.cwd()
    parallel = Parallel(return_as="generator", initializer=_start, initargs=here)
    results: Iterator[Any] = parallel(jobs)
    return results
