"""Notices and progress, on standard error. Users' text is never read as markup or as controls."""

import re
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_warned: set[str] = set()


def printable(text: str) -> str:
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Says it once, however often the same file is opened."""
    if message not in _warned:
        _warned.add(message)
        say(f"warning: {message}")


def forget_warnings() -> None:
    _warned.clear()


def progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    """Counts items off once the work has taken a while: in place on a terminal, else in lines."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (0.5 if terminal else 5)
    shown = False
    try:
        for done, item in enumerate(items, 1):
            yield item
            if time.monotonic() >= due:
                line = f"  {what}: {done} of {total}"
                print(f"\r{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
                due = time.monotonic() + (0.2 if terminal else 10)
                shown = True
    finally:
        if shown and terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
