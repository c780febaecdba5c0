"""Which free-text annotations are seizures."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from edge.common.console import warn
from edge.recordings.recording import Seizure

_SEIZURE = re.compile(r"\b(seizures?|seiz|sz|ictal)\b")
_NOT_ONE = re.compile(r"\b(no|non|not|pre|post|inter|free|without)\b")
_END = re.compile(r"\b(end|ends|ended|offset|stop|stops|off)\b")


@dataclass(frozen=True, order=True)
class Annotation:
    onset_s: float
    duration_s: float
    text: str


def _words(text: str) -> str:
    return re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def names_seizure(text: str) -> bool:
    """True for `Seizure`, `sz_foc_ia` and `ictal onset`; false for `pre-ictal` and `no seizure`."""
    words = _words(text)
    return text.lower().startswith("sz_") or bool(
        _SEIZURE.search(words) and not _NOT_ONE.search(words)
    )


def seizures_from(
    annotations: Iterable[Annotation], duration_s: float, path: Path
) -> list[Seizure]:
    """A seizure has a duration, or a later annotation that ends it."""
    found: list[Seizure] = []
    for note in sorted(a for a in annotations if names_seizure(a.text)):
        if not _END.search(_words(note.text)):
            found.append(Seizure(note.onset_s, note.onset_s + note.duration_s))
        elif found and found[-1].end_s == found[-1].onset_s:
            found[-1] = replace(found[-1], end_s=note.onset_s)
    kept = []
    for seizure in found:
        where = f"{path}: the seizure at {seizure.onset_s:g} s"
        if seizure.onset_s > duration_s or seizure.end_s < 0:
            warn(f"{where} lies outside the recording, and is ignored.")
            continue
        if seizure.end_s == seizure.onset_s:
            warn(f"{where} has no end, and is taken to last a second.")
            seizure = replace(seizure, end_s=seizure.onset_s + 1)
        kept.append(Seizure(max(seizure.onset_s, 0), min(seizure.end_s, duration_s)))
    return kept
