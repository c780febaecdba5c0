"""What a notebook shows of a public function: every argument, and what it is."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from edge.common.reading import spelled_out

P = ParamSpec("P")
R = TypeVar("R")

_SHARED = {
    "model": "A path, `builtin:scalp-v3`, a Model, or a result that has one as `.model`.",
    "recording": "A path, a Recording, an MNE Raw, or an array of microvolts with `rate`.",
    "datasets": "Each a folder, a table of labels, a recording, a result of `open_dataset`, or a"
    " dict of each patient's recordings.",
    "sensitivity": "A step from -2, the strictest, to 2.",
    "seed": "For all that is random; 0 by default.",
    "compiler": '"clang", which pip has installed, or "gcc" for arm-none-eabi-gcc.',
    "optimize": '"speed" makes trees into code, and "size" into tables.',
    "cflags": "Your own compiler flags, as a list or one string.",
    "input": 'The type of a bare tree model\'s features: "int16" or "float32".',
    "max_flash": "A budget in bytes, for code and model.",
    "max_ram": "A budget in bytes, for memory and stack together.",
    "max_cycles": "A budget for the worst frame with the gate open.",
    "jobs": "How many cores to use; all by default.",
    "scheduler": "The address of a Dask scheduler whose workers see the same files.",
    "force": "Replace the output of an earlier run.",
    "progress": "Show progress on standard error.",
    "channel": "A label (FP1-F7), a pair to subtract (T3-T5), or a signal's number from 1.",
    "rate": "The sampling rate in Hz. It overrides what a file states.",
    "unit": 'What the values are: "uV", "mV", "V", or the microvolts in one count.',
    "without_side": "Take a side input that a recording lacks as missing, as from a dead sensor.",
    "side": "The names of side inputs: signals of each recording to learn from beside the EEG.",
    "experts": 'Whose labels count in Helsinki\'s layout: "majority", "all", "A", "B" or "C".',
    "seizure_pattern": "A regular expression for the annotations that are seizures.",
    "skip_unusable": "Leave out files that are missing, damaged or without the channel.",
}


def public(function: Callable[P, R]) -> Callable[P, R]:
    """The docstring ends with the function's own arguments, under `Args:`. This adds those that
    several functions share, and refuses a keyword that `**reading` does not stand for."""
    signature, docstring = spelled_out(function), inspect.getdoc(function) or ""
    for name in signature.parameters:
        if name in _SHARED and f"\n    {name}: " not in docstring:
            line = f"    {name}: {_SHARED[name]}"
            docstring += "\n" + textwrap.fill(line, 96, subsequent_indent=" " * 8)

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        if unknown := sorted(keywords.keys() - signature.parameters.keys()):
            raise TypeError(f"{function.__name__}() got an unexpected keyword {unknown[0]!r}")
        return function(*arguments, **keywords)

    checked.__dict__["__signature__"], checked.__doc__ = signature, docstring
    return checked
