"""Holding a board's log against a folder of its clips: the hours around them, and the events that
have none."""

from contextlib import suppress
from pathlib import Path

from edge.common.errors import EdgeError
from edge.device.board.diary import Diary, Event
from edge.recordings.board_run import BoardRun, read_board_run
from edge.recordings.wear import Wear

_CLOCKS_DIFFER_S = 2


def runs_in(folder: Path, names: str = "*") -> dict[Path, BoardRun]:
    """A damaged one must not stop a fetch."""
    found = {}
    for path in folder.glob(f"{names}.bdf"):
        with suppress(EdgeError):
            if run := read_board_run(path):
                found[path] = run
    return found


def _days_of_1_3_in(diary: Diary, wear: Wear) -> set[str]:
    """Release 1.3 left no bookmark. A day came from this log if the log once had those hours."""
    return {
        date
        for date, sums in diary.hours().items()
        if wear.days.get(date) in [(round(worn, 2), round(watched, 2)) for worn, watched in sums]
    }


def with_log(wear: Wear, diary: Diary, model_id: int) -> Wear:
    """Each entry is added once."""
    own = diary.own_bookmark(wear.bookmarks)
    after, days = own[0] if own else 0, dict(wear.days)
    shared = set() if wear.bookmarks else _days_of_1_3_in(diary, wear)
    for date, sums in diary.hours(after).items():
        known, new = days.get(date, (0, 0)), sums[-1]
        may_be_known = not wear.bookmarks and (date in shared or date < max(wear.days, default=""))
        worn, watched = max(known, new) if may_be_known else (known[0] + new[0], known[1] + new[1])
        days[date] = round(worn, 4), round(watched, 4)
    return Wear(
        days=days,
        warnings=wear.warnings + diary.count("warning", after),
        suspects=wear.suspects + diary.count("suspect", after),
        counts_all=wear.counts_all if wear.bookmarks else shared == set(wear.days),
        model_ids=sorted({*wear.model_ids, f"{model_id:08x}"}),
        bookmarks=[*(mark for mark in wear.bookmarks if mark != own), diary.bookmark()],
    )


def _holds(run: BoardRun, event: Event) -> bool:
    if not run.clock or run.clock[0] != event.run:
        return False
    at_s = event.start_s - run.clock[1]
    return at_s + (event.length_s or 0) > 0 and at_s + _CLOCKS_DIFFER_S <= run.duration_s


def lost_events(diary: Diary, folder: Path, is_writing: bool) -> list[Event]:
    """The board counts clips, and a clip may hold many events. Clips that release 1.3 fetched
    cannot be held against the log, and the newest events may yet come."""
    runs, events = runs_in(folder).values(), diary.at_risk()
    if not all(run.clock for run in runs):
        return []
    kept = [any(_holds(run, event) for run in runs) for event in events]
    while is_writing and kept and not kept[-1] and events[len(kept) - 1].run == diary.run:
        kept.pop()
    return [event for event, is_kept in zip(events, kept, strict=False) if not is_kept]
