"""Where results that can be made again are kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("EDGE_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seizure-edge"
