"""Finding the clips from a wearable that overlap, so that each sample and event counts once."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.recordings.board_run import SUFFIX, BoardRun, clip_number, read_board_run
from edge.recordings.datasets.dataset import Dataset, Entry, name_key
from edge.recordings.files import open_recording
from edge.recordings.joined import Part
from edge.recordings.recording import Seizure, Signal, without_overlaps
from edge.recordings.wear import WEAR_FILE

_STATES_APART_S, _LONGEST_OVERLAP_S = 15, 76
"""A clip begins at a state that the recorder kept, up to 75 s before its event."""
_SUMMER_TIME_S, _FEWEST_VALUES = 3600, 8


@dataclass(frozen=True, eq=False)
class _Clip:
    entry: Entry
    number: int
    run: BoardRun
    start: datetime | None
    signal: Signal


_Chain = list[tuple[float, _Clip]]
"""Clips with their starts, in seconds from that of the first."""


def _read(entry: Entry) -> _Clip | None:
    if entry.parts:
        return None
    if not (run := read_board_run(entry.path)):
        is_named = clip_number(entry.path) and entry.path.suffix.lower() == ".bdf"
        if is_named and entry.path.with_name(WEAR_FILE).is_file():
            warn(
                f"{entry.path} looks like a wearable's clip, but has no {SUFFIX} of the same name."
                " It is read as any recording, so its events may count twice, and rates are wrong."
            )
        return None
    try:
        source = open_recording(entry.path)
        signal = source.signal(0)
    except EdgeError:
        return None  # the check of the signal files reports it
    start = source.start if source.start and source.start.year > 1985 else None
    return _Clip(entry, clip_number(entry.path) or 0, run, start, signal)


def _by_clock_s(a: _Clip, b: _Clip) -> list[float] | None:
    """How much later `b` may have begun. None if that is not known."""
    if a.run.clock and b.run.clock:
        return [b.run.clock[1] - a.run.clock[1]] if a.run.clock[0] == b.run.clock[0] else []
    if a.start and b.start:
        later_s = (b.start - a.start).total_seconds()
        return [later_s, later_s - _SUMMER_TIME_S, later_s + _SUMMER_TIME_S]
    return None if abs(b.number - a.number) <= 2 else []


def _later_s(a: _Clip, b: _Clip) -> float | None:
    """How much later `b` begins, if it overlaps `a`. The clocks propose, and the samples decide.
    With no clock, a flat or lost signal proves nothing."""
    clocks_s, rate_hz = _by_clock_s(a, b), a.run.sampling.rate_hz
    is_alike = a.run.model_id == b.run.model_id and a.signal.rate_hz == b.signal.rate_hz == rate_hz
    if not is_alike or clocks_s == [] or name_key(a.entry.patient) != name_key(b.entry.patient):
        return None
    for later_s in range(0, math.ceil(a.run.duration_s), _STATES_APART_S):
        shared_s = min(a.run.duration_s - later_s, b.run.duration_s)
        is_likely = not clocks_s or any(abs(s - later_s) < _STATES_APART_S / 2 for s in clocks_s)
        first, count = later_s * rate_hz, int(shared_s * rate_hz)
        is_there = first + count <= a.signal.length and count <= b.signal.length
        if is_likely and is_there and shared_s <= _LONGEST_OVERLAP_S:
            shared = b.signal.read(0, count)
            is_telling = clocks_s or len(np.unique(shared)) >= _FEWEST_VALUES
            if is_telling and np.array_equal(a.signal.read(first, first + count), shared, True):
                return later_s
    return None


def _warn_of_copies(clips: list[_Clip]) -> None:
    firsts: dict[object, Path] = {}
    for clip in clips:
        first = firsts.setdefault((clip.start, clip.run.as_json()), clip.entry.path)
        if first != clip.entry.path:
            warn(f"{clip.entry.path} is a copy of {first}, so its events count twice. Remove it.")


def _chains(clips: list[_Clip]) -> list[_Chain]:
    chains: list[_Chain] = []
    for clip in sorted(clips, key=lambda clip: (clip.number, clip.start or datetime.min)):
        for chain in reversed(chains):
            start_s, last = max(chain, key=lambda link: link[0] + link[1].run.duration_s)
            if (later_s := _later_s(last, clip)) is not None:
                chain.append((start_s + later_s, clip))
                break
        else:
            chains.append([(0, clip)])
    return chains


def _events(chain: _Chain, kind: str) -> tuple[Seizure, ...]:
    """One that two clips both have is one."""
    own = ((start_s, event) for start_s, clip in chain for event in getattr(clip.entry, kind))
    return tuple(without_overlaps(Seizure(s + e.onset_s, s + e.end_s) for s, e in own))


def _joined(chain: _Chain) -> Entry:
    return replace(
        chain[0][1].entry,
        parts=tuple(Part(clip.entry.path, start_s, clip.run) for start_s, clip in chain),
        seizures=_events(chain, "seizures"),
        unsure=_events(chain, "unsure"),
        rejected=_events(chain, "rejected"),
        is_marked_by_button=all(clip.entry.is_marked_by_button for _, clip in chain),
        duration_s=None,
    )


def with_clips_joined(datasets: list[Dataset]) -> list[Dataset]:
    """A recording goes to the data set of its first clip. One that has no other is dropped."""
    found = [[(entry, _read(entry)) for entry in dataset.entries] for dataset in datasets]
    clips = [clip for own in found for _, clip in own if clip]
    _warn_of_copies(clips)
    by_first = {chain[0][1]: chain for chain in _chains(clips)}
    result = [replace(each, entries=[], problems=list(each.problems)) for each in datasets]
    for dataset, own in zip(result, found, strict=True):
        for entry, clip in own:
            if clip is None:
                dataset.entries.append(entry)
            elif clip in by_first:
                dataset.add(_joined(by_first[clip]))
    return [
        new for new, old in zip(result, datasets, strict=True) if new.entries or not old.entries
    ]
