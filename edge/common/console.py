"""Notices and progress. Users' text is never read as markup or as controls.

In a library call a notice is a Python warning. The command line prints it instead.
"""

import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from edge.common.errors import EdgeWarning

T = TypeVar("T")


def printable(text: str) -> str:
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def tell(message: str) -> None:
    """On standard error, even while progress is off."""
    print(printable(message), file=sys.stderr, flush=True)


def _as_python_warning(message: str) -> None:
    warnings.warn(printable(message), EdgeWarning, stacklevel=3)


@dataclass
class _Console:
    notify: Callable[[str], None] = _as_python_warning
    shows_progress: bool = True
    said: set[str] | None = None
    listeners: list[list[str]] = field(default_factory=list)


_consoles = [_Console()]


@contextmanager
def reporting(
    progress: bool = True, notify: Callable[[str], None] | None = None
) -> Iterator[list[str]]:
    """For one command or call. Within it each notice is given once, however often the same file
    is opened. The notices also gather in the list that it gives, for a result's `caveats`."""
    outer, heard = _consoles[-1], list[str]()
    inner = _Console(
        notify=notify or outer.notify,
        shows_progress=progress and outer.shows_progress,
        said=set() if notify or outer.said is None else outer.said,
        listeners=[heard] if notify else [*outer.listeners, heard],
    )
    _consoles.append(inner)
    try:
        yield heard
    finally:
        _consoles[:] = [console for console in _consoles if console is not inner]


def say(message: str) -> None:
    """A line of progress."""
    if _consoles[-1].shows_progress:
        tell(message)


def warn(message: str) -> None:
    console = _consoles[-1]
    for heard in console.listeners:
        if message not in heard:
            heard.append(message)
    if console.said is not None:
        if message in console.said:
            return
        console.said.add(message)
    console.notify(message)


def progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """Counts items off once the work has taken a while: in place on a terminal, else in lines."""
    terminal, wanted = sys.stderr.isatty(), _consoles[-1].shows_progress
    due = time.monotonic() + (0.5 if terminal else 5)
    shown = False
    try:
        for done, item in enumerate(items, 1):
            yield item
            if wanted and time.monotonic() >= due:
                line = f"  {what}: {done} of {total}"
                print(f"\r{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
                due = time.monotonic() + (0.2 if terminal else 10)
                shown = True
    finally:
        if shown and terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def print_warning(message: str) -> None:
    tell(f"warning: {message}")
