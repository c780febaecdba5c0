"""What the lines above a table state of its rate and its unit."""

import re
from dataclasses import dataclass

from edge.recordings.recording import unit_in_microvolts

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(
    rf"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)\W{{0,8}}(?:hz\W*)?{_NUMBER} *(k?)", re.I
)
_INTERVAL = re.compile(
    rf"sampl\w*[ _]?(?:interval|period)\W*([mu\u00b5]?s\b)?\W*{_NUMBER} *([mu\u00b5]?s\b)?", re.I
)
_PER_UNIT = re.compile(rf"\b(?:bins|counts) ?(?:/|per) ?(\w+)\W+{_NUMBER}", re.I)
_UNIT = re.compile(r"\bunits?\b[ \t]*[:=\t,;][ \t\[(\"]*(\w+)", re.I)
_OF_THE_RATE = re.compile(
    r"(sampl\w*[ _]?(rate|freq|interval|period|time)|\brate\b|per second)\D{0,12}\d", re.I
)
_OF_THE_SCALE = re.compile(
    r"\b(gain|scal(e|ing)|resolution|sensitivity|lsb|[mu\u00b5n]v ?(/|per))\D{0,16}\d", re.I
)


@dataclass(frozen=True)
class Stated:
    rate_hz: float | None
    uv_per_value: float | None
    unused: list[str]
    """Lines that seem to state a rate or a scale, and were not understood."""


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _rate_hz(text: str) -> float | None:
    if rate := _RATE.search(text):
        return _number(rate[1]) * (1000 if rate[2] else 1)
    interval = _INTERVAL.search(text)
    if interval and (unit := (interval[1] or interval[3] or "").lower()) and _number(interval[2]):
        return {"s": 1, "ms": 1e3}.get(unit, 1e6) / _number(interval[2])
    return None


def _uv_per_value(text: str) -> float | None:
    if (scale := _PER_UNIT.search(text)) and (unit := unit_in_microvolts(scale[1])):
        return unit / _number(scale[2]) if _number(scale[2]) else None
    return unit_in_microvolts(stated[1]) if (stated := _UNIT.search(text)) else None


def stated_in(preamble: str) -> Stated:
    rate_hz, uv_per_value = _rate_hz(preamble), _uv_per_value(preamble)
    unused = [
        line.strip()[:80]
        for line in preamble.splitlines()
        if (not rate_hz and _OF_THE_RATE.search(line))
        or (_OF_THE_SCALE.search(line) and not _PER_UNIT.search(line))
    ]
    return Stated(rate_hz, uv_per_value, unused)
