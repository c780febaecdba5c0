"""The chips that the electrodes can be on. Each folder here is one, and holds its `FRONT_END`."""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command line reads NAMES as it starts, and must not wait for NumPy
    from edge.device.front_ends.front_end import FrontEnd

NAMES = tuple(folder.name for folder in pkgutil.iter_modules(__path__) if folder.ispkg)
USUAL = "ads1299"
"""Also that of all firmware up to release 1.1, which does not tell."""


def front_end_named(name: str = USUAL) -> "FrontEnd":
    """With its usual clock and two electrodes."""
    front_end: FrontEnd = import_module(f"{__name__}.{name}").FRONT_END
    return front_end
