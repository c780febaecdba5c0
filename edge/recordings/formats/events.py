"""Warnings as SzCORE's events.tsv."""

from datetime import datetime

BY_A_MODEL = "seizure-edge-model"
"""Stands in the column of channels, so that a model's warnings are never taken for labels."""

_HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"


def events_tsv(
    events: list[tuple[float, float]],
    duration_s: float,
    start: datetime | None,
    *,
    by_a_model: bool,
) -> str:
    """A recording with no event is one row of background, as SzCORE asks."""
    rows = [(onset, length, "sz") for onset, length in events] or [(0.0, duration_s, "bckg")]
    when = f"{start:%Y-%m-%d %H:%M:%S}" if start else "n/a"
    channels = BY_A_MODEL if by_a_model else "n/a"
    lines = [
        f"{onset:.2f}\t{length:.2f}\t{kind}\tn/a\t{channels}\t{when}\t{duration_s:.2f}"
        for onset, length, kind in rows
    ]
    return "\n".join([_HEADER, *lines]) + "\n"
