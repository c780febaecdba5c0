"""The flags for the options of edge.common.reading."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from typer import Option

from edge.cli.options import finite
from edge.common.reading import spelled_out

F = TypeVar("F", bound=Callable[..., None])


def _flag(*names: str, **details: Any) -> Any:
    return Option(*names, rich_help_panel="Reading recordings", **details)


_CHANNEL = "A label (FP1-F7), a pair to subtract (T3-T5), or a signal's number from 1."
_RATE = "The sampling rate. It overrides what a file states."
_UNIT = "What the values are: uV, mV, V, or the microvolts in one count."
_PATTERN = "Which annotations are seizures, in place of the usual rule. Any letter case."
_SKIP = "Leave out files that are missing, damaged or without the channel."
_WITHOUT = "Take a side input that a recording lacks as missing, as from a dead sensor."
_FLAGS = {
    "without_side": Annotated[bool, _flag("--without-side", help=_WITHOUT)],
    "rate": Annotated[float | None, _flag(min=1, callback=finite, metavar="HZ", help=_RATE)],
    "unit": Annotated[str | None, _flag("--unit", metavar="UNIT", help=_UNIT)],
    "experts": Annotated[
        Literal["majority", "all", "A", "B", "C"],
        _flag(help="Whose labels count, in Helsinki's layout."),
    ],
    "seizure_pattern": Annotated[str | None, _flag(metavar="REGEX", help=_PATTERN)],
    "skip_unusable": Annotated[bool, _flag("--skip-unusable", help=_SKIP)],
}


def reads(channel_help: str = _CHANNEL) -> Callable[[F], F]:
    """Gives a command the flags that its `**reading` stands for."""
    flags = _FLAGS | {"channel": Annotated[str | None, _flag(metavar="NAME", help=channel_help)]}

    def with_flags(command: F) -> F:
        command.__dict__["__signature__"] = spelled_out(command, flags)
        return command

    return with_flags
