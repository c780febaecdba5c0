"""The page of `edge review`: one file with the EEG to look at, which needs no network."""

import math
from collections import Counter
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from edge.common.arrays import Array, runs
from edge.common.cache import digest
from edge.common.console import printable, progress
from edge.common.output import spreadsheet_text
from edge.model.frames import FRAME_S, NO_SIGNAL, SUSPECT, WARNING
from edge.model.levels import gives_probability, thresholds_at
from edge.native.runtime import Model, data_of
from edge.recordings.datasets.dataset import Dataset, Entry
from edge.recordings.datasets.starts import overlapping_patients
from edge.recordings.files import select_signal
from edge.recordings.recording import ReadOptions, Source
from edge.recordings.wear import read_wear
from edge.report.page import render_page
from edge.report.review_eeg import RATE_HZ, TILE_S, WHOLE_HOURS, tiles_of, wanted_tiles
from edge.report.review_events import Reviewed, ReviewEvent

_TIMELINE_COLUMNS, _DAY_S = 1000, 86400
_REAL_DATES = [datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1986, 2200)]
"""An earlier start is a clock that began at zero, or EDF's mark for an unknown one."""


def _bars(flags: Array, flag: int) -> list[list[int]]:
    """In columns of the timeline, so that a flickering contact makes no thousands of bars."""
    columns = np.zeros(_TIMELINE_COLUMNS, bool)
    for first, end in runs(flags & flag) * _TIMELINE_COLUMNS / len(flags):
        columns[math.floor(first) : math.ceil(end)] = True
    bars: list[list[int]] = runs(columns).tolist()
    return bars


def _cells(entry: Entry, path: Path, start_s: float | None, options: ReadOptions) -> dict[str, str]:
    """A file's part of each row in the saved table. A name that a cell would change goes as a
    URI."""
    path, own = path.absolute(), entry.options(options)
    name = path.as_posix()
    return {
        "file": name if name.isprintable() and name == name.strip() else path.as_uri(),
        "patient": spreadsheet_text(printable(entry.patient)),
        "channel": spreadsheet_text(own.channel or ""),
        "file start": "" if start_s is None else f"{start_s:.1f}",
        "file rate": repr(own.rate_hz) if own.rate_hz else "",
        "file unit": repr(own.uv_per_value) if own.uv_per_value else "",
    }


def _files(entry: Entry, options: ReadOptions, has_start: bool) -> list[dict[str, Any]]:
    """Those of one recording. As in Entry.in_file, an event belongs to the first that holds it."""
    ends_s, zero_s = [part.end_s for part in entry.parts[:-1]], entry.start_s if has_start else None
    return [
        {
            "cells": _cells(entry, path, None if zero_s is None else zero_s + start_s, options),
            "start_s": start_s,
            "end_s": end_s,
        }
        for (path, start_s), end_s in zip(entry.files, [*ends_s, None], strict=True)
    ]


def _date(clock_s: float) -> str:
    return f"{datetime.fromtimestamp(clock_s, UTC):%Y-%m-%d}"


def _hours_watched(file: Reviewed, clock_s: float | None) -> dict[str, float]:
    """By date; an undated file has the date ""."""
    frames = np.flatnonzero(file.flags & NO_SIGNAL == 0)
    if clock_s is None:
        return {"": len(frames) * FRAME_S / 3600}
    days, counts = np.unique((clock_s + frames * FRAME_S) // _DAY_S, return_counts=True)
    return {_date(day * _DAY_S): n * FRAME_S / 3600 for day, n in zip(days, counts, strict=True)}


def _watched(files: list[Reviewed], clocks_s: list[float | None]) -> dict[str, dict[str, float]]:
    """For each patient. Clips stand for all the hours that their wearable's log has."""
    hours: dict[str, Any] = {file.piece.entry.patient: Counter() for file in files}
    logs: dict[tuple[str, Path], dict[str, tuple[float, float]]] = {}
    for file, clock_s in zip(files, clocks_s, strict=True):
        entry = file.piece.entry
        key = entry.patient, entry.path.resolve().parent
        if entry.parts and key not in logs:
            logs[key] = read_wear(key[1]).days
            hours[entry.patient].update({date: both[1] for date, both in logs[key].items()})
        if not (entry.parts and logs[key]):
            hours[entry.patient].update(_hours_watched(file, clock_s))
    return {printable(patient): dict(own) for patient, own in hours.items()}


def _clock_s(entry: Entry, header: datetime | None, has_start: bool) -> tuple[float | None, bool]:
    """When the file began by the wall clock, counted as if that were UTC; and whether that has a
    true date. An anonymised header may still have the time of day."""
    stated_s = header.replace(tzinfo=UTC).timestamp() if header else 0
    start_s = entry.start_s if has_start else None
    clock_s = stated_s if header and entry.parts else start_s  # even if others cannot be dated
    if clock_s and _REAL_DATES[0] < clock_s < _REAL_DATES[1]:
        return clock_s, True
    time_of_day_s = stated_s % _DAY_S if has_start and not entry.parts else 0
    return time_of_day_s or None, False


def _with_ids(
    entry: Entry, events: list[ReviewEvent], saved: dict[tuple[Path, float], str]
) -> list[dict[str, Any]]:
    """An event keeps the id that a saved table gives it. Any other is named for its onset."""

    def saved_id(event: ReviewEvent) -> str | None:
        file, onset_s = entry.in_file(event.onset_s)
        return saved.get((Path(file), round(onset_s, 3))) if event.mark else None

    found: dict[str, dict[str, Any]] = {}
    for event in sorted(events, key=lambda event: saved_id(event) is None):
        name = saved_id(event) or f"t{event.onset_s:.2f}"
        while name in found:
            name += "+"
        found[name] = asdict(event) | {"id": name, "file": "", "patient": ""}
    return list(found.values())


def _key(entry: Entry, source: Source) -> str:
    """The browser's edits outlast a new model, channel or table, but not other EEG in this file."""
    signal = source.signal(0)
    first = signal.read(0, min(signal.length, 2048))
    return digest(entry.path.resolve(), signal.rate_hz, first.tobytes())[:24]


def review_page(
    name: str,
    model: Model,
    model_name: str,
    files: list[tuple[Reviewed, list[ReviewEvent]]],
    options: ReadOptions,
    datasets: list[Dataset],
    lost_warnings: dict[str, int],
) -> bytes:
    recordings: list[dict[str, Any]] = []
    tiles: dict[str, dict[str, Any]] = {}
    wanted = wanted_tiles(files)
    ids = {place: name for each in datasets for place, name in each.review_ids.items()}
    saved_s = {path: at_s for each in datasets for path, at_s in each.review_times.items()}
    # Files that were given one by one may all claim the same start.
    undated = overlapping_patients([file.piece.entry for file, _ in files])
    for index, (file, events) in progress(enumerate(files), len(files), "reading the EEG"):
        entry = file.piece.entry
        has_start = entry.start_s is not None and entry.patient not in undated
        source, own_files = entry.open(options), _files(entry, options, has_start)
        signal = select_signal(source, entry.options(options))
        tiles |= {f"{index}-{at}": tile for at, tile in tiles_of(file, signal, wanted[index])}
        clock_s, is_dated = _clock_s(entry, source.start, has_start)
        flags = {"none": NO_SIGNAL, "suspect": SUSPECT, "warning": WARNING}
        recordings.append(
            {
                "name": printable(str(entry.path)),
                "patient": printable(entry.patient),
                "channel": printable(signal.channel),
                "duration_s": len(file.flags) * FRAME_S,
                "clock_s": clock_s,
                "is_dated": is_dated,
                "bars": {kind: _bars(file.flags, flag) for kind, flag in flags.items()},
                "files": own_files,
                "events": _with_ids(entry, events, ids),
                "key": _key(entry, source),
                "saved_ms": round(1000 * max(saved_s.get(path, 0) for path, _ in entry.files)),
            }
        )
    data = data_of(model)
    warning, suspect = (threshold / data.score_scale for threshold in thresholds_at(data))
    dates_s = [each["clock_s"] if each["is_dated"] else None for each in recordings]
    facts = {
        "rate_hz": RATE_HZ,
        "tile_s": TILE_S,
        "columns": _TIMELINE_COLUMNS,
        "usual_uv": 2 * float(np.median([tile["size_uv"] for tile in tiles.values()] or [0])),
        "thresholds": {"warning": warning, "suspect": suspect if data.levels else None},
        "range": [0, 1] if gives_probability(data) or not data.tables else [-4, 4],
        "recordings": recordings,
        "lost_warnings": {printable(patient): lost for patient, lost in lost_warnings.items()},
        "watched": _watched([file for file, _ in files], dates_s),
    }
    return render_page(
        "review.html",
        name=printable(name),
        model=f"{printable(model_name)} (id {model.id:08x})",
        is_whole=all(own.all() for own in wanted),
        whole_hours=WHOLE_HOURS,
        facts=facts,
        tiles=tiles,
    )
