"""TOML into frozen dataclasses, with every key, type and range checked."""

import dataclasses
import math
import tomllib
import types
import typing
from pathlib import Path
from typing import Any, TypeVar

from edge.common.errors import EdgeError, suggest
from edge.common.results import plain
from edge.common.text import read_text

T = TypeVar("T")

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def ranged(default: Any, low: float, high: float) -> Any:
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise EdgeError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _convert(value: Any, kind: Any) -> Any:
    """The value as `kind`. Raises TypeError with a description of what would do."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        wanted = []
        for part in parts:
            if part is type(None):
                continue
            try:
                return _convert(value, part)
            except TypeError as error:
                wanted.append(str(error))
        raise TypeError(", or ".join(wanted))
    if origin is typing.Literal:
        if not any(value == part and type(value) is type(part) for part in parts):
            raise TypeError(f"one of {', '.join(str(part) for part in parts if part != '')}")
        return value
    if origin is tuple:
        if not isinstance(value, list | tuple) or (parts[-1] != ... and len(value) != len(parts)):
            raise TypeError("a list" if parts[-1] == ... else f"a list of {len(parts)}")
        try:
            return tuple(_convert(item, parts[0]) for item in value)
        except TypeError as error:
            raise TypeError(f"a list, each item {error}") from None
    if origin is dict:
        if not isinstance(value, dict):
            raise TypeError("a table")
        return value
    value = plain(value)  # a search gives NumPy's numbers
    if kind in (int, float) and type(value) in (int, float) and abs(value) < 1e300:
        if math.isfinite(value) and kind(value) == value:
            return kind(value)
    elif kind in (bool, str) and type(value) is kind:
        return value
    raise TypeError(_KINDS[kind])


def _settable(kind: Any) -> dict[str, Any]:
    """Each field's type. A field of any type holds an object, which only Python can give."""
    return {name: hint for name, hint in typing.get_type_hints(kind).items() if hint is not Any}


def _all_keys(kind: Any) -> list[str]:
    keys = []
    for name, hint in _settable(kind).items():
        keys.append(name)
        if dataclasses.is_dataclass(hint):
            keys += [f"{name}.{inner}" for inner in _all_keys(hint)]
    return keys


def updated(base: T, values: dict[str, Any], source: str) -> T:
    """A copy of the dataclass `base` with `values`, whose tables set its inner dataclasses."""
    known = _all_keys(type(base))

    def update(current: Any, table: dict[str, Any], prefix: str) -> Any:
        hints = _settable(type(current))
        fields = {field.name: field for field in dataclasses.fields(current)}
        changes = {}
        for key, value in table.items():
            name = prefix + key
            if key not in hints:
                moved = [k for k in known if k.endswith(f".{key.lower()}")]
                near = [k for k in known if k.startswith(prefix) and (prefix or "." not in k)]
                hint = f"Did you mean {moved[0]}?" if moved else suggest(name, near)
                raise EdgeError(f"{source}: there is no setting {name}. {hint}")
            if dataclasses.is_dataclass(hints[key]):
                if not isinstance(value, dict):
                    raise EdgeError(f"{source}: {name} is a table. Write it as [{name}].")
                changes[key] = update(getattr(current, key), value, f"{name}.")
            elif value is not None:
                try:
                    changes[key] = _convert(value, hints[key])
                except TypeError as error:
                    raise EdgeError(f"{source}: {name} is {value!r}; make it {error}.") from None
                low, high = fields[key].metadata.get("range", (None, None))
                if low is not None and not low <= changes[key] <= high:
                    raise EdgeError(f"{source}: {name} is {value}; make it {low:g} to {high:g}.")
        return dataclasses.replace(current, **changes)

    return typing.cast(T, update(base, values, ""))
