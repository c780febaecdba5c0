"""What `edge log` does."""

import csv
from dataclasses import dataclass, fields
from pathlib import Path

from edge.common.errors import EdgeError
from edge.common.output import new_file, refuse_overwrite
from edge.common.results import Result, optional
from edge.common.words import counted, lines, table
from edge.device.board.diary import Day, Diary, Event, read_diary
from edge.device.board.fetching import Fetched, fetch_clips
from edge.device.board.link import LinkLost
from edge.device.board.remote import Device, connect
from edge.model.frames import TREES_ALONE


@dataclass(frozen=True)
class DeviceLog(Result):
    board: str
    events: list[Event]
    days: list[Day]
    lost_clips: int
    """Events in the log whose EEG could not be written, or gave way before it was read. Without
    a folder to hold the log against, events that shared a clip count as one."""
    lost_important_clips: int
    """Those of them that were a warning or a press."""
    faults: list[str] | None
    """What has failed on the board since it started. None if its firmware does not tell."""
    clips: list[Fetched] | None = optional()

    def _events(self) -> str:
        rows: list[list[object]] = [["", "time", "run", "start (s)", "length (s)", ""]]
        for event in self.events:
            length = "" if event.length_s is None else f"{event.length_s}{'+' * event.unfinished}"
            notes = ["marked false" * event.marked_false, event.path != TREES_ALONE and event.path]
            mark = "; ".join(note for note in notes if note)
            rows.append([event.event, event.time or "?", event.run, event.start_s, length, mark])
        return table(rows)

    def __str__(self) -> str:
        days = [(d.date or "?", f"{d.hours_worn:.2f}", f"{d.hours_watched:.2f}") for d in self.days]
        unknown = any(event.time is None for event in self.events)
        lost = (
            f"The EEG of {counted(self.lost_clips, 'event')} was lost unread;"
            f" {self.lost_important_clips} of them had a warning or a press."
        )
        return lines(
            self._events(),
            table([("day", "hours worn", "hours watched"), *days]) if days else None,
            "A time is unknown if the log was never read during that run." if unknown else None,
            lost if self.lost_clips else None,
            *(f"Wrote {clip.file} ({clip.duration_s:g} s)." for clip in self.clips or []),
            "The board has no new EEG that is complete." if self.clips == [] else None,
            *(f"FAULT: {fault}" for fault in self.faults or []),
        )


def _write_csv(path: Path, events: list[Event]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Event))
        writer.writerows(vars(event).values() for event in events)


def read_log(device: Device, eeg: Path | None = None) -> DeviceLog:
    fetched: list[Fetched] = []

    def read() -> tuple[Diary, list[Event]]:
        diary = read_diary(device)
        return diary, fetch_clips(device, diary, eeg, fetched) if eeg else []

    try:
        diary, lost = device.surviving_resets(read)
    except LinkLost as error:
        if not eeg:
            raise
        raise LinkLost(
            f"{error} {counted(len(fetched), 'clip')} came whole. Run the same command for the"
            " rest."
        ) from None
    suspects, by_board = sum(event.event == "suspect" for event in lost), diary.lost_clips()
    important, others = max(len(lost) - suspects, by_board[0]), max(suspects, by_board[1])
    return DeviceLog(
        board=device.status.board,
        events=diary.events(),
        days=diary.days(),
        lost_clips=important + others,
        lost_important_clips=important,
        faults=device.faults(),
        clips=fetched if eeg else None,
    )


def log(port: str, output: Path | None, eeg: Path | None, force: bool) -> DeviceLog:
    if output:
        refuse_overwrite(output, force)
    if eeg and eeg.exists() and not eeg.is_dir():
        raise EdgeError(f"{eeg} is a file. Give --eeg the name of a folder.")
    with connect(port) as device:
        result = read_log(device, eeg)
    if output:
        with new_file(output, force) as temporary:
            _write_csv(temporary, result.events)
    return result
