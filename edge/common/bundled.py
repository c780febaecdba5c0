"""The files that the package carries: the host library, the C sources and the boards."""

import sys
from pathlib import Path

from edge.common.errors import EdgeError


def bundled(name: str) -> Path:
    """A checkout's own csrc and boards come first, so an editable install sees their changes."""
    package = Path(__file__).parents[1]
    folders = [Path(folder) / "_bundled" for folder in sys.modules["edge"].__path__]
    if (package.parent / "csrc/include/edge/edge.h").exists():
        folders.insert(0, package.parent)
    for folder in folders:
        if (folder / name).exists():
            return folder / name
    raise EdgeError(
        f"{package} has no {name}, so it was not installed. Run `pip install .` in the "
        "seizure-edge folder, and start Python from another folder."
    )
