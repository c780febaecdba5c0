"""The errors that a user can act on."""

import difflib
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any


class EdgeError(Exception):
    """Bad input. The message names the file, the cause and the way out."""


class CheckFailed(EdgeError):
    """The input was sound, and is not what it was to be. A command exits with 1."""


class EdgeWarning(UserWarning):
    """Something that the user should know of, and that did not stop the work."""


class ModelError(EdgeError):
    """A model or saved state was refused. `status` is the C name, such as EDGE_ERROR_CHECKSUM."""

    def __init__(self, message: str, status: str) -> None:
        super().__init__(message, status)
        self.status = status

    def __str__(self) -> str:
        return f"{self.args[0]} ({self.status})"


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or all of them."""
    known = list(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {close[0]}?" if close else f"The choices are: {', '.join(known)}."


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise EdgeError(f"There is no {name} {value}. {suggest(str(value), choices)}")


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise EdgeError(
            f"{purpose} needs {module}, which is not installed. "
            f'In the seizure-edge folder, run: pip install ".[{extra}]"'
        ) from None
