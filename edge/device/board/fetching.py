"""Bringing a board's new clips home, into a folder that is a data set."""

import os
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from edge.common.console import progress, say, warn
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.device.board.clips import Clip, mark_as_read, read_clip, unread_clips
from edge.device.board.diary import FELT_SEIZURE, Diary, Event
from edge.device.board.ledger import lost_events, runs_in, with_log
from edge.device.board.remote import Device
from edge.model.frames import MISSING
from edge.recordings import board_run
from edge.recordings.formats.bdf_writer import BdfWriter
from edge.recordings.wear import WEAR_FILE, read_wear

_UNDATED = datetime(1985, 1, 1)
"""EDF's way to say that a start is not known."""
_FELT_BEFORE_S, _FELT_AFTER_S, _LEAST_MARK_S = 30, 10, 10


@dataclass(frozen=True)
class Fetched:
    file: str
    time: str | None
    duration_s: float
    bits_per_sample: float
    """In the board's flash, with the state and all headers."""


def _annotate(writer: BdfWriter, clip: Clip, diary: Diary) -> None:
    for event in (event for event in diary.events() if event.run == clip.run):
        at_s = event.start_s - clip.start_s
        if event.marked_false:
            text, end_s = board_run.MARKED_FALSE, at_s + max(event.length_s or 0, _LEAST_MARK_S)
        elif event.event == FELT_SEIZURE:
            text, at_s, end_s = board_run.FELT, at_s - _FELT_BEFORE_S, at_s + _FELT_AFTER_S
        else:
            continue
        if (length_s := min(end_s, clip.duration_s) - max(at_s, 0)) > 0:
            writer.annotate(text, max(at_s, 0), length_s)


def _write_bdf(path: Path, clip: Clip, diary: Diary, start: datetime) -> None:
    sampling = clip.on_board.sampling
    frames = round(2 * clip.duration_s)
    ends = [frame * sampling.rate_hz // 2 for frame in range(1, frames)]
    with path.open("wb") as file:
        writer = BdfWriter(file, sampling.rate_hz, sampling.uv_per_count, start, list(clip.sides))
        _annotate(writer, clip, diary)
        for frame, counts in enumerate(np.split(clip.counts, ends)):
            writer.write(counts)
            writer.write_sides([int(values[frame]) for values in clip.sides.values()])
        writer.write(np.full(-len(clip.counts) % sampling.rate_hz, MISSING, np.int32))
        writer.finish()
    if writer.has_failed:
        raise EdgeError(f"{path.parent} cannot be written. Make room; the board keeps its clips.")


def _write_text(path: Path, text: str) -> None:
    """It is on the disk before the board is told that it may forget."""
    with new_file(path) as temporary, temporary.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def _path_for(clip: Clip, start: datetime | None, folder: Path) -> Path:
    """The file that already has this clip, if the link broke before the board heard of that."""
    ending = f"_clip{clip.number}"
    for path, run in runs_in(folder, f"*{ending}*").items():
        if clip.on_board == replace(run, clock=run.clock or clip.on_board.clock):
            return path
    name = (f"{start:%Y-%m-%d_%H%M%S}" if start else "undated") + ending
    while (path := folder / f"{name}.bdf").exists():
        name += "x"
    return path


def _save(clip: Clip, diary: Diary, folder: Path) -> Fetched:
    start = diary.time_of(clip.run, clip.start_s)
    path = _path_for(clip, start, folder)
    with new_file(path) as temporary:
        _write_bdf(temporary, clip, diary, start or _UNDATED)
        _write_text(board_run.path_beside(path), clip.on_board.as_json())
    bits = round(8 * clip.stored_bytes / len(clip.counts), 2)
    return Fetched(str(path), start.isoformat() if start else None, clip.duration_s, bits)


def fetch_clips(device: Device, diary: Diary, folder: Path, fetched: list[Fetched]) -> list[Event]:
    """Each is added to `fetched` once it is safe, and the board may then reuse its pages. Gives the
    events that are known to have lost their EEG."""
    if (listed := unread_clips(device)) is None:
        raise EdgeError(
            f"The firmware on {device.link.name} keeps no EEG. Flash firmware from this release,"
            " with --radio and --key, or call edge_device_record_events in your own; or leave out"
            " --eeg."
        )
    unread, is_writing = listed
    if diary.entries:
        wear = with_log(read_wear(folder), diary, device.status.model_id)
        _write_text(folder / WEAR_FILE, wear.as_json())
    for number, pages in progress(unread.items(), len(unread), "fetching clips"):
        if clip := read_clip(device, number, pages):
            saved = _save(clip, diary, folder)
            fetched[:] = [*(each for each in fetched if each.file != saved.file), saved]
        else:
            warn(
                f"clip {number} holds no EEG: the power went as it began, or it has been replaced."
            )
        mark_as_read(device, number, pages)
    if is_writing:
        say("One more event is still being recorded. Fetch again when it is over.")
    return lost_events(diary, folder, is_writing)
