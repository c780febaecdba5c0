"""Printing a result."""

from edge.common.console import printable
from edge.common.results import Result, to_json
from edge.common.words import lines


def report(as_json: bool, result: Result, *more: str) -> None:
    print(to_json(result) if as_json else printable(lines(str(result), *more)), flush=True)
