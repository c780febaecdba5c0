"""The options for reading data. Each command and call takes them as `**reading`."""

import inspect
from collections.abc import Callable
from typing import Any, TypedDict, get_args


class SignalOptions(TypedDict, total=False):
    """For any recording."""

    channel: str | int | None
    rate: float | None
    unit: str | float | None
    without_side: bool


class LabelOptions(TypedDict, total=False):
    experts: str
    seizure_pattern: str | None


class LabelledOptions(SignalOptions, LabelOptions, total=False):
    pass


class DataOptions(LabelledOptions, total=False):
    """For running a model over data sets."""

    skip_unusable: bool


DEFAULTS: DataOptions = {
    "channel": None,
    "rate": None,
    "unit": None,
    "without_side": False,
    "experts": "majority",
    "seizure_pattern": None,
    "skip_unusable": False,
}


def spelled_out(
    function: Callable[..., Any], annotations: dict[str, Any] | None = None
) -> inspect.Signature:
    """Its signature, with a keyword for each option that `**reading: Unpack[...]` stands for.
    `annotations` take the place of those above."""
    signature = inspect.signature(function)
    if "reading" not in signature.parameters:
        return signature
    *own, reading = signature.parameters.values()
    [options] = get_args(reading.annotation)
    for name, default in DEFAULTS.items():
        if name in options.__annotations__:
            annotation = (annotations or options.__annotations__)[name]
            keyword = inspect.Parameter.KEYWORD_ONLY
            own.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))
    return signature.replace(parameters=own)
