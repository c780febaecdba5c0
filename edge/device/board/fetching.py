"""Bringing a board's new clips home, into a folder that is a data set."""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from edge.common.console import progress, say, warn
from edge.common.errors import EdgeError
from edge.common.output import new_file
from edge.device.board.clips import Clip, mark_as_read, read_clip, unread_clips
from edge.device.board.diary import Day, Diary
from edge.device.board.remote import Device
from edge.model.frames import MISSING
from edge.recordings import board_run
from edge.recordings.formats.bdf_writer import BdfWriter

_UNDATED = datetime(1985, 1, 1)
"""EDF's way to say that a start is not known."""
_FELT_BEFORE_S, _FELT_AFTER_S = 30, 10


@dataclass(frozen=True)
class Fetched:
    file: str
    time: str | None
    duration_s: float
    bits_per_sample: float
    """In the board's flash, with the state and all headers."""


def _annotate(writer: BdfWriter, clip: Clip, diary: Diary) -> None:
    for press in diary.presses(clip.run):
        first_s, last_s = press.at_s - _FELT_BEFORE_S, press.at_s + _FELT_AFTER_S
        if press.alarm_s is not None:
            first_s, last_s = press.alarm_s, max(press.at_s, press.alarm_s + 2)
        first_s, end_s = max(first_s - clip.start_s, 0), min(last_s - clip.start_s, clip.duration_s)
        if first_s < end_s:
            text = board_run.FELT if press.alarm_s is None else board_run.MARKED_FALSE
            writer.annotate(text, first_s, end_s - first_s)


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
    for path in folder.glob(f"*{ending}*{board_run.SUFFIX}"):
        if path.read_bytes() == clip.on_board.as_json().encode():
            return path.with_name(path.name.removesuffix(board_run.SUFFIX) + ".bdf")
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


def _add_days(folder: Path, days: list[Day]) -> None:
    """The log forgets its oldest entries, so a day never shrinks."""
    known = board_run.read_wear(folder)
    for day in days:
        if day.date:
            known[day.date] = max(known.get(day.date, (0, 0)), (day.hours_worn, day.hours_watched))
    _write_text(folder / board_run.WEAR_FILE, board_run.wear_as_json(known))


def fetch_clips(device: Device, diary: Diary, folder: Path, fetched: list[Fetched]) -> None:
    """Each is added to `fetched` once it is safe, and the board may then reuse its pages."""
    if (listed := unread_clips(device)) is None:
        raise EdgeError(
            f"The firmware on {device.link.name} keeps no EEG. Flash firmware from this release,"
            " with --radio and --key, or call edge_device_record_events in your own; or leave out"
            " --eeg."
        )
    unread, is_writing = listed
    _add_days(folder, diary.days())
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
