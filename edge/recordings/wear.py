"""What a wearable's log says of all the time around the clips in a folder. docs/formats/clips.md
has the file."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.text import read_text

WEAR_FILE = "worn.json"
_VERSION = 1


@dataclass(frozen=True)
class Wear:
    days: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each date, the hours worn and watched. Runs that cannot be dated have the date ""."""
    warnings: int = 0
    suspects: int = 0
    """Those that never became a warning."""
    counts_all: bool = False
    """Those two are of all the days."""
    model_ids: list[str] = field(default_factory=list)
    """Each that the board held at a fetch."""
    bookmarks: list[tuple[int, ...]] = field(default_factory=list)
    """How far each log has been counted. Release 1.3 wrote nothing but the dated days."""

    @property
    def hours_watched(self) -> float:
        return sum(watched for _, watched in self.days.values())

    def as_json(self) -> str:
        dated = {date: hours for date, hours in sorted(self.days.items()) if date}
        fields = vars(self) | {"days": dated, "undated": self.days.get("", (0, 0))}
        return json.dumps({"format": _VERSION} | fields) + "\n"


def _hours(value: float) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError
    return float(value)


def read_wear(folder: Path) -> Wear:
    if not (path := folder / WEAR_FILE).is_file():
        return Wear()
    try:
        stored = json.loads(read_text(path))
        days = stored["days"] | ({"": stored["undated"]} if any(stored.get("undated", ())) else {})
        return Wear(
            {date: (_hours(worn), _hours(watched)) for date, (worn, watched) in days.items()},
            int(stored.get("warnings", 0)),
            int(stored.get("suspects", 0)),
            bool(stored.get("counts_all")),
            [str(model_id) for model_id in stored.get("model_ids", ())],
            [(int(a), int(b), *map(int, rest)) for a, b, *rest in stored.get("bookmarks", ())],
        )
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise EdgeError(
            f"{path} is damaged. Remove it, and `edge log --eeg` writes it anew."
        ) from None
