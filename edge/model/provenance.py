"""Where a model came from, as its notes carry it. It holds no name or path."""

import json
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from edge.common.results import plain
from edge.common.words import counted, lines
from edge.model.format import ModelData

_KEY = "provenance"
_BUILT_IN = Path(__file__).parents[1] / "builtin"


@dataclass(frozen=True)
class Provenance:
    id: str
    made_by: str | None = None
    """The command. None for a model that has no record, of which nothing else is known either."""
    release: str | None = None
    seed: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    recordings: list[str] = field(default_factory=list)
    """A digest of each that its trees or thresholds were fitted to."""
    parent: "Provenance | None" = None

    @property
    def lineage(self) -> list["Provenance"]:
        return [self, *self.parent.lineage] if self.parent else [self]

    def _line(self) -> str:
        if self.made_by is None:
            return f"{self.id} has no record"
        made = f"{self.id} by `edge {self.made_by}` of release {self.release}"
        if self.recordings:
            made += f", on {counted(len(self.recordings), 'recording')}"
        return made if self.seed is None else f"{made}, with seed {self.seed}"

    def __str__(self) -> str:
        parents = [f"  from {each._line()}" for each in self.lineage[1:]]
        more = "; --json gives its settings" if self.made_by else ""
        return lines(f"provenance: {self._line()}{more}", *parents)


def _parsed(stored: dict[str, Any]) -> Provenance:
    record = Provenance(**stored)
    if not (isinstance(record.id, str) and all(isinstance(r, str) for r in record.recordings)):
        raise TypeError
    if record.made_by is None:
        record = _built_in().get(record.id, record)
    return replace(record, parent=_parsed(stored["parent"])) if stored.get("parent") else record


@cache
def _built_in() -> dict[str, Provenance]:
    """These keep their bytes, so their records lie beside them."""
    records = (Provenance(**json.loads(path.read_bytes())) for path in _BUILT_IN.glob("*.json"))
    return {record.id: record for record in records}


def provenance_of(model: ModelData, model_id: int) -> Provenance:
    """A record with another id is an ancestor's: whatever changed the model left none."""
    own_id = f"{model_id:08x}"
    try:
        record = _parsed(model.notes[_KEY])
    except (KeyError, TypeError, RecursionError):
        return _built_in().get(own_id, Provenance(own_id))
    return record if record.id == own_id else Provenance(own_id, parent=record)


def _stored(record: Provenance) -> dict[str, Any]:
    if record == _built_in().get(record.id):
        return {"id": record.id}
    return {**vars(record), "parent": record.parent and _stored(record.parent)}


def with_provenance(model: ModelData, record: Provenance) -> ModelData:
    record = replace(record, release=version("seizure-edge"), settings=plain(record.settings))
    return replace(model, notes=model.notes | {_KEY: _stored(record)})


def without_provenance(model: ModelData) -> ModelData:
    return replace(model, notes={key: each for key, each in model.notes.items() if key != _KEY})
