"""The page of `edge review`: one file with the EEG of every event, which needs no network."""

import base64
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.common.arrays import Array, Floats, runs
from edge.common.cache import digest
from edge.common.console import progress
from edge.common.output import spreadsheet_text
from edge.model.frames import FRAME_S, NO_SIGNAL, SUSPECT, WARNING
from edge.model.levels import gives_probability, thresholds_at
from edge.native.runtime import Model, data_of
from edge.recordings.counts import resampled
from edge.recordings.datasets.starts import overlapping_patients
from edge.recordings.recording import ReadOptions, Signal
from edge.report.page import render_page
from edge.report.review_events import Reviewed, ReviewEvent

RATE_HZ, BEFORE_S, AFTER_S = 128, 30, 30
_ALARM_LAGS_S = 30
"""An alarm comes after its seizure begins, so there is this much more to scroll back to."""
_LONGEST_S, _SHORTEST_LIMIT_S, _SECONDS_IN_ALL = 2100, 150, 75_000
"""A second takes 350 bytes of the page, so these keep one event under 1 MB, and 500 near 26 MB."""
_NONE, _TIMELINE_COLUMNS = -32768, 1000
_BAND = np.vstack(
    [butter(1, 0.5, "high", fs=RATE_HZ, output="sos"), butter(6, 40, fs=RATE_HZ, output="sos")]
)


def _packed(values: Floats, step: float) -> str:
    counts = np.where(np.isnan(values), _NONE, np.clip(np.rint(values / step), -32767, 32767))
    return base64.b64encode(counts.astype("<i2").tobytes()).decode()


def _for_reading(signal: Signal, start_s: float, end_s: float) -> Floats:
    values = signal.read(round(start_s * RATE_HZ), min(round(end_s * RATE_HZ), signal.length))
    present = np.flatnonzero(np.isfinite(values))
    if len(present) < 2:
        return np.full(len(values), np.nan)
    bridged = np.interp(np.arange(len(values)), present, values[present])
    filtered = sosfiltfilt(_BAND, bridged, padlen=min(RATE_HZ, len(values) - 1))
    return np.where(np.isfinite(values), filtered, np.nan)


def _excerpt(file: Reviewed, signal: Signal, event: ReviewEvent, longest_s: int) -> dict[str, Any]:
    start_s = max(math.floor(event.onset_s) - BEFORE_S - _ALARM_LAGS_S, 0)
    end_s = min(math.ceil(event.onset_s + event.duration_s) + AFTER_S, start_s + longest_s)
    frames, eeg = slice(2 * start_s, 2 * end_s), _for_reading(signal, start_s, end_s)
    sizes = np.abs(eeg[np.isfinite(eeg)])
    step_uv = max(float(sizes.max(initial=0)) / 32767, 0.05)
    return {
        "start_s": start_s,
        "step_uv": step_uv,
        "size_uv": float(np.quantile(sizes, 0.99)) if len(sizes) else 0,
        "eeg": _packed(eeg, step_uv),
        "evidence": _packed(file.evidence[frames], 1 / 256),
        "flags": base64.b64encode(file.flags[frames].tobytes()).decode(),
    }


def _bars(flags: Array, flag: int) -> list[list[int]]:
    """In columns of the timeline, so that a flickering contact makes no thousands of bars."""
    columns = np.zeros(_TIMELINE_COLUMNS, bool)
    for first, end in runs(flags & flag) * _TIMELINE_COLUMNS / len(flags):
        columns[math.floor(first) : math.ceil(end)] = True
    bars: list[list[int]] = runs(columns).tolist()
    return bars


def _recording(file: Reviewed, options: ReadOptions, undated: set[str]) -> dict[str, Any]:
    entry = file.piece.entry
    has_start = entry.start_s is not None and entry.patient not in undated
    return {
        "name": str(entry.path),
        "patient": entry.patient,
        "duration_s": len(file.flags) * FRAME_S,
        "bars": {
            name: _bars(file.flags, flag)
            for name, flag in (("none", NO_SIGNAL), ("suspect", SUSPECT), ("warning", WARNING))
        },
        "cells": {
            "file": Path(entry.path).absolute().as_posix(),
            "patient": spreadsheet_text(entry.patient),
            "channel": spreadsheet_text(entry.options(options).channel or ""),
            "file start": f"{entry.start_s:.1f}" if has_start else "",
        },
    }


def _as_key(event: ReviewEvent) -> dict[str, Any]:
    return {name: value for name, value in asdict(event).items() if name != "path"} | {"file": ""}


def review_page(
    name: str, model: Model, files: list[tuple[Reviewed, list[ReviewEvent]]], options: ReadOptions
) -> bytes:
    count = sum(len(own) for _, own in files)
    longest_s = min(max(_SECONDS_IN_ALL // max(count, 1), _SHORTEST_LIMIT_S), _LONGEST_S)
    recordings: list[dict[str, object]] = []
    events, excerpts = [], []
    # Files that were given one by one may all claim the same start.
    undated = overlapping_patients([file.piece.entry for file, _ in files])
    for file, own in progress(files, len(files), "reading the EEG"):
        recording = _recording(file, options, undated)
        # Marks in the browser belong to these events of this file, and to no others.
        recording["key"] = digest(recording["cells"], [_as_key(event) for event in own])[:24]
        if own:
            signal = resampled(file.piece.entry.signal(options), RATE_HZ)
            excerpts += [_excerpt(file, signal, event, longest_s) for event in own]
        events += [asdict(event) | {"file": len(recordings)} for event in own]
        recordings.append(recording)
    data = data_of(model)
    warning, suspect = (threshold / data.score_scale for threshold in thresholds_at(data))
    facts = {
        "rate_hz": RATE_HZ,
        "before_s": BEFORE_S,
        "columns": _TIMELINE_COLUMNS,
        "usual_uv": float(np.median([excerpt["size_uv"] for excerpt in excerpts] or [0])),
        "thresholds": {"warning": warning, "suspect": suspect if data.levels else None},
        "range": [0, 1] if gives_probability(data) or not data.tables else [-4, 4],
        "recordings": recordings,
        "events": events,
    }
    return render_page("review.html", name=name, facts=facts, excerpts=excerpts)
