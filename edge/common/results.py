"""Results as frozen objects. Their JSON is derived from their fields, so the two cannot drift."""

import dataclasses
import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


def optional() -> Any:
    """A field that JSON leaves out while it is None."""
    return field(default=None, metadata={"optional": True})


def attached(default: Any = None) -> Any:
    """A field that is for Python alone, such as a model."""
    return field(default=default, repr=False, compare=False, metadata={"attached": True})


def plain(item: Any) -> Any:
    """As strict JSON can hold it: NumPy values become plain ones, and NaN and infinity None."""
    if dataclasses.is_dataclass(item):
        return {name: plain(value) for name, value in _shown(item)}
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, dict):
        return {str(key): plain(entry) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [plain(entry) for entry in item]
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return os.fspath(item) if isinstance(item, Path) else item


def _shown(item: Any) -> list[tuple[str, Any]]:
    shown = []
    for each in dataclasses.fields(item):
        value = getattr(item, each.name)
        if not (each.metadata.get("attached") or (each.metadata.get("optional") and value is None)):
            shown.append((each.name, value))
    return shown


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2)


@dataclass(frozen=True)
class Result:
    """Printing one gives the words that its command prints."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {name: plain(value) for name, value in _shown(self)}

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))
