"""Promise 4: the log, the clips, the review and the scores, held against what happened."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import edge
from edge.api.reviewing import review
from edge.common.arrays import Counts
from edge.device.board.clips import Clip
from edge.device.board.diary import FELT_SEIZURE, Event
from edge.model.frames import LEAD_OFF
from edge.native.board_replay import digests_agree, run_from_state
from nights.host import Seen
from nights.wearable import wearables_model
from nights.wearing import Worn

_CLOCKS_DIFFER_S, _WRITING_S, _PRESS_BELONGS_S = 2.5, 10, 60
_MINUTE_FRAMES, _FIVE_MINUTES_FRAMES, _SLACK_FRAMES = 120, 600, 8

Problem = tuple[float, str]
"""When, and what."""


@dataclass(frozen=True)
class Counted:
    """The night's warnings, by each one who counts them."""

    raised: int
    logged: int
    reviewed: int
    scored: int
    lost: int


def _words(counts: Counts) -> bytes:
    """As the serial link has them."""
    stored = np.where(counts <= LEAD_OFF, -(2**23), np.clip(counts, 1 - 2**23, 2**23 - 1))
    return (stored & 0xFFFFFF).astype("<u4").tobytes()


class Keeping:
    def __init__(self, worn: Worn, seen: Seen) -> None:
        self.worn, self.seen = worn, seen
        self.breaks_s = [time_s for time_s, _ in worn.restarts + worn.power_cuts]
        self.entries: dict[tuple[int, int], Event | None] = {}
        """For the frames of each warning, its event in the log."""
        self.unmatched = [event for event in worn.log.events if event.event == "warning"]
        for first, end in seen.warnings:
            self.entries[first, end] = self._take(seen.time_s[first], self.unmatched)

    def _into_run_s(self, time_s: float) -> float:
        return time_s - max((s for s, _ in self.worn.restarts if s <= time_s), default=0)

    def _take(self, time_s: float, events: list[Event]) -> Event | None:
        at_s = self._into_run_s(time_s)
        found = next((e for e in events if abs(e.start_s - at_s) < _CLOCKS_DIFFER_S), None)
        if found:
            events.remove(found)
        return found

    def _is_cut(self, time_s: float, within_s: float) -> bool:
        return any(-1 < break_s - time_s < within_s for break_s in self.breaks_s)

    def of_the_log(self) -> Iterator[Problem]:
        """Only the entry in whose write the power fails may be missing."""
        for (first, _), event in self.entries.items():
            if not event and not self._is_cut(time_s := self.seen.time_s[first], 1):
                yield time_s, "a warning is not in the log"
        for event in self.unmatched:
            yield 0, f"the log has a warning that nobody saw, {event.start_s} s into a run"
        felt = [event for event in self.worn.log.events if event.event == FELT_SEIZURE]
        for time_s in self.worn.presses_s:
            marks = self._marked_by(time_s)
            if marks and all(event and not event.marked_false for event in marks):
                yield time_s, "a press did not mark its warning"
            elif marks == [] and not self._take(time_s, felt):
                yield time_s, "a press away from any warning is not logged as felt"

    def _marked_by(self, press_s: float) -> list[Event | None] | None:
        """The warnings that a press may be about. None if it is too near an edge to say."""
        seen, found = self.seen, []
        is_watched = np.any(np.abs(seen.time_s - press_s) < 1)
        if not is_watched or self._is_cut(press_s, 2) or self._into_run_s(press_s) < 3:
            return None
        for (first, end), event in self.entries.items():
            start_s, end_s = seen.time_s[first], seen.time_s[end - 1]
            if self._into_run_s(press_s) < press_s - start_s:
                continue
            is_whole = end < len(seen.time_s) and seen.time_s[end] < end_s + 1
            edges_s = start_s - press_s, end_s + _PRESS_BELONGS_S - press_s
            if min(map(abs, edges_s)) < _CLOCKS_DIFFER_S or (end_s < press_s and not is_whole):
                return None
            found += [event] if edges_s[0] < 0 < edges_s[1] else []
        return found

    def _is_in_a_clip(self, frame: int, first: int, event: Event) -> bool:
        """At its own time, since a night may have the same samples twice."""
        wanted = (self.worn.frames[frame][1] & 0xFFFFFF).astype("<u4").tobytes()
        for clip in (clip for clip in self.worn.clips if clip.run == event.run):
            at = 2 * (event.start_s - clip.start_s) + frame - first
            start, stop = (max(125 * (at + slack), 0) for slack in (-_SLACK_FRAMES, _SLACK_FRAMES))
            if wanted in _words(clip.counts[start:stop]):
                return True
        return False

    def of_the_clips(self) -> Iterator[Problem]:
        """A restart loses what the last few seconds had yet to write."""
        time_s = self.seen.time_s
        for (first, end), event in self.entries.items():
            earliest = max(first - _MINUTE_FRAMES, self.seen.watch_of(first))
            last = min(end - 1, first + _FIVE_MINUTES_FRAMES - 1)
            for frame, what in ((earliest, "minute before"), (first, "onset"), (last, "end")):
                is_due = event and not self._is_cut(time_s[max(frame, first)], _WRITING_S)
                if event and is_due and not self._is_in_a_clip(frame, first, event):
                    yield time_s[first], f"a warning's {what} is in no clip"
        for clip in self.worn.clips:
            if not _replays(clip):
                yield 0, f"clip {clip.number} does not replay exactly"

    def at_home(self, folder: Path) -> tuple[Counted, list[Problem]]:
        """What `edge log`, `edge review` and `edge evaluate` make of the fetched folder."""
        log, model = self.worn.log, Path("builtin:scalp-v3")
        logged = [event for event in log.events if event.event == "warning"]
        if not log.clips:
            counted = Counted(len(self.entries), len(logged), 0, 0, len(logged))
            is_told = log.lost_important_clips >= len(logged)
            return counted, [] if is_told else [(0, "no EEG came home, and no loss is counted")]
        with tempfile.TemporaryDirectory() as scratch, redirect_stderr(io.StringIO()):
            page = Path(scratch, "review.html")
            shown = review(model, [folder], page, at=(), sensitivity=0, jobs=1, force=False)
            scores = edge.evaluate(model, folder, jobs=1, progress=False)
        listed = [event for event in shown.events if event.level == "warning"]
        counted = Counted(
            raised=len(self.entries),
            logged=len(logged),
            reviewed=len(listed),
            scored=scores.clip_warnings or 0,
            lost=shown.lost_warnings or 0,
        )
        rejected = sum(event.mark == "not a seizure" for event in listed)
        holds = {
            "the review": counted.reviewed + counted.lost == counted.logged,
            "evaluate": counted.scored + (scores.lost_warnings or 0) == counted.logged,
            "the log's count of losses": log.lost_important_clips >= counted.lost,
            "the review's marks": rejected <= sum(event.marked_false for event in logged),
        }
        return counted, [(0, f"{who} is wrong: {counted}") for who, ok in holds.items() if not ok]


def _replays(clip: Clip) -> bool:
    frames = run_from_state(wearables_model(), clip.on_board, clip.counts, np.zeros((0, 0)))[0]
    return digests_agree(frames, clip.on_board)
