"""Warnings as SzCORE's events.tsv."""

from datetime import datetime

_COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
)


def events_tsv(events: list[tuple[float, float]], duration_s: float, start: datetime | None) -> str:
    """A recording with no event is one row of background, as SzCORE asks."""
    rows = [(onset, length, "sz") for onset, length in events] or [(0.0, duration_s, "bckg")]
    when = f"{start:%Y-%m-%d %H:%M:%S}" if start else "n/a"
    lines = [
        f"{onset:.2f}\t{length:.2f}\t{kind}\tn/a\tn/a\t{when}\t{duration_s:.2f}"
        for onset, length, kind in rows
    ]
    return "\n".join(["\t".join(_COLUMNS), *lines]) + "\n"
