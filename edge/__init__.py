"""A fixed-point seizure warner for one EEG channel. A research tool, not a medical device.

The names in `__all__` are the whole public interface; docs/python.md shows them at work. They load
on first use, which keeps `import edge` and the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.api.adapting import adapt
    from edge.api.benching import bench
    from edge.api.calibrating import calibrate
    from edge.api.compiling import compile_model
    from edge.api.evaluation import evaluate
    from edge.api.personalizing import personalize
    from edge.api.recordings import open_dataset, read_recording
    from edge.api.running import run
    from edge.api.training import train
    from edge.api.training_inputs import training_rows
    from edge.api.verifying import verify
    from edge.common.errors import EdgeError, EdgeWarning, ModelError
    from edge.compiler.standalone import compile_trees
    from edge.model.frames import Frames
    from edge.native.runtime import Model, Stream, load_model
    from edge.recordings.sources import Recording

__all__ = [
    "EdgeError",
    "EdgeWarning",
    "Frames",
    "Model",
    "ModelError",
    "Recording",
    "Stream",
    "adapt",
    "bench",
    "calibrate",
    "compile_model",
    "compile_trees",
    "evaluate",
    "load_model",
    "open_dataset",
    "personalize",
    "read_recording",
    "run",
    "train",
    "training_rows",
    "verify",
]

_HOMES = {
    "api.adapting": ("adapt",),
    "api.calibrating": ("calibrate",),
    "api.benching": ("bench",),
    "api.verifying": ("verify",),
    "api.compiling": ("compile_model",),
    "api.evaluation": ("evaluate",),
    "api.personalizing": ("personalize",),
    "api.recordings": ("open_dataset", "read_recording"),
    "api.running": ("run",),
    "api.training": ("train",),
    "api.training_inputs": ("training_rows",),
    "common.errors": ("EdgeError", "EdgeWarning", "ModelError"),
    "compiler.standalone": ("compile_trees",),
    "model.frames": ("Frames",),
    "native.runtime": ("Model", "Stream", "load_model"),
    "recordings.sources": ("Recording",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"edge.{home}"), name)
    raise AttributeError(f"module 'edge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
