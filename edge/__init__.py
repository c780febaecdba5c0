"""A fixed-point seizure warner for one EEG channel. A research tool, not a medical device.

The names in `__all__` are the whole public interface. They load on first use, which keeps the
command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.common.errors import EdgeError, ModelError
    from edge.compiler.standalone import compile_trees
    from edge.model.frames import Frames
    from edge.native.runtime import Model, Stream, load_model

__all__ = ["EdgeError", "Frames", "Model", "ModelError", "Stream", "compile_trees", "load_model"]

_HOMES = {
    "EdgeError": "common.errors",
    "ModelError": "common.errors",
    "Frames": "model.frames",
    "Model": "native.runtime",
    "Stream": "native.runtime",
    "load_model": "native.runtime",
    "compile_trees": "compiler.standalone",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(import_module(f"edge.{_HOMES[name]}"), name)
