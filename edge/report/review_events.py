"""The events of each recording that there are to look at: alarms, labelled seizures, and what was
marked before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from edge.common.arrays import Array, runs
from edge.common.results import optional
from edge.model.frames import FRAME_S, GATE_OPEN, MUSCLE, NO_SIGNAL, SUSPECT, WARNING, path_of
from edge.native.runtime import Model, data_of
from edge.recordings.recording import Seizure
from edge.scoring.detection import is_near
from edge.scoring.labels import frames_between
from edge.scoring.outcome import Outcome
from edge.scoring.replay import replay
from edge.scoring.timeline import Piece

Level = Literal["warning", "suspect", "missed", "no alarm"]
"""A labelled seizure is missed, as in `edge evaluate`, if no warning is near it."""
Span = tuple[float, float]
_ASKED_S, _CLOCKS_DIFFER_S = 30, 1.5
_UNSURE, _REJECTED = "unsure", "not a seizure"


@dataclass(frozen=True)
class ReviewEvent:
    file: str
    patient: str
    onset_s: float
    """Of its label if it has one, and otherwise of the alarm."""
    duration_s: float
    level: Level
    mark: str
    """seizure, not a seizure, unsure, or empty."""
    path: str | None = optional()
    """Of a warning of format 4, as in `edge run`."""
    suspected: bool | None = optional()
    """For a missed seizure: whether it raised a suspect."""
    why: str | None = optional()
    """And why it raised no warning."""


def _meeting(event: Seizure, spans: list[Span]) -> list[Span]:
    return [(a, b) for a, b in spans if a < event.end_s and event.onset_s < b]


@dataclass(frozen=True, eq=False)
class Reviewed:
    """One recording. The arrays have an entry for each frame from the start of its file."""

    piece: Piece
    flags: Array
    evidence: Array
    """In log-odds. NaN where there is none."""
    has_muscle_path: bool

    def spans(self, flag: int) -> list[Span]:
        """A frame's state holds from its end."""
        end_s = len(self.flags) * FRAME_S
        found = (runs(self.flags & flag) + 1) * FRAME_S
        return [(min(a, end_s - FRAME_S), min(b, end_s)) for a, b in found.tolist()]

    def _level(self, alarms: list[Span], otherwise: Level) -> Level:
        warnings = self.spans(WARNING)
        if any(a < end and start < b for a, b in alarms for start, end in warnings):
            return "warning"
        return "suspect" if alarms else otherwise

    def _path(self, alarms: list[Span]) -> str | None:
        flags = [self.flags[round(a / FRAME_S) - 1 : round(b / FRAME_S)] for a, b in alarms]
        warned = np.concatenate([self.flags[:0], *(each[each & WARNING != 0] for each in flags)])
        return path_of(warned & MUSCLE != 0) if self.has_muscle_path and len(warned) else None

    def _why_missed(self, seizure: Seizure, suspected: bool) -> str:
        flags = self.flags[int(seizure.onset_s / FRAME_S) : int(seizure.end_s / FRAME_S) + 1]
        if 2 * np.count_nonzero(flags & NO_SIGNAL) > len(flags):
            return "there was mostly no signal"
        if suspected:
            return "the evidence was enough for a suspect, but not for a warning"
        if np.any(flags & GATE_OPEN):
            return "the model did not take this EEG for a seizure, or not for long enough"
        return "the EEG did not stand out from its baseline, or there was no baseline yet"

    def _alarms(self) -> list[Span]:
        """Each suspect, cut so that no part has two warnings."""
        found: list[Span] = []
        warnings = self.spans(WARNING)
        for start_s, end_s in self.spans(SUSPECT | WARNING):
            ends_s = [b for a, b in warnings if start_s <= a < end_s]
            found += pairwise([start_s, *ends_s[:-1], end_s])
        return found

    def _marks(self, alarms: list[Span]) -> list[tuple[Seizure, str]]:
        """Those that are no seizure, or unsure. A press says nothing of when an alarm began or
        ended, so the alarms that it meets keep their own times."""
        entry = self.piece.entry
        marks = [(event, _UNSURE) for event in entry.unsure]
        marks += [(event, _REJECTED) for event in entry.rejected]
        if not (entry.parts and entry.is_marked_by_button):
            return marks
        found: dict[Seizure, str] = {}
        for event, mark in marks:
            met = _meeting(event, alarms)
            if mark == _REJECTED:
                surely = Seizure(event.onset_s + _CLOCKS_DIFFER_S, event.end_s - _CLOCKS_DIFFER_S)
                met = _meeting(surely, alarms)[:1] or met
                # Release 1.3 took a press during a suspect for a verdict too.
                if not (entry.parts[0].run.clock or _meeting(surely, self.spans(WARNING))):
                    mark = _UNSURE
            for each in [Seizure(*alarm) for alarm in met] or [event]:
                found.setdefault(each, mark)
        return list(found.items())

    def events(self, asked_s: Sequence[float] = ()) -> list[ReviewEvent]:
        """A labelled seizure takes in the alarms that would score as finding it, and another mark
        those that overlap it. Each time that is asked for is an event too."""
        entry, alarms = self.piece.entry, self._alarms()
        found, taken = [], set()

        def add(event: Seizure, own: list[Span], otherwise: Level, mark: str) -> None:
            times = event.onset_s, event.end_s - event.onset_s
            level, path = self._level(own, otherwise), self._path(own)
            found.append(ReviewEvent(str(entry.path), entry.patient, *times, level, mark, path))

        for seizure in entry.seizures:
            own = [a for a in alarms if is_near(a, ((seizure.onset_s, seizure.end_s),))]
            add(seizure, own, "missed", "seizure")
            if not any(
                is_near(w, ((seizure.onset_s, seizure.end_s),)) for w in self.spans(WARNING)
            ):
                why = self._why_missed(seizure, bool(own))
                found[-1] = replace(
                    found[-1], level="missed", path=None, suspected=bool(own), why=why
                )
            taken.update(own)
        for event, mark in self._marks(alarms):
            own = _meeting(event, alarms)
            add(event, own, "no alarm", mark)
            taken.update(own)
        for alarm in alarms:
            if alarm not in taken:
                add(Seizure(*alarm), [alarm], "suspect", "")
        for at_s in sorted(set(asked_s) - {event.onset_s for event in found}):
            add(Seizure(at_s, min(at_s + _ASKED_S, len(self.flags) * FRAME_S)), [], "no alarm", "")
        return sorted(found, key=lambda event: event.onset_s)


def _evidence(model: Model, outcome: Outcome) -> Array:
    """As the core held it against its thresholds, over each whole run."""
    data = data_of(model)
    evidence: Array = (
        replay(model, outcome.flags, outcome.scores, outcome.restarts)[1] / data.score_scale
    )
    if data.extension and data.extension.smoothing_q8:
        return evidence
    return np.where(outcome.has(GATE_OPEN), evidence, np.nan)


def reviewed_files(model: Model, outcomes: list[Outcome]) -> list[Reviewed]:
    found = []
    for outcome in outcomes:
        evidence = _evidence(model, outcome)
        for piece in outcome.pieces:
            own = frames_between(outcome.time_s, piece.first * FRAME_S, piece.end * FRAME_S)
            places = np.rint(outcome.time_s[own] / FRAME_S).astype(int) - 1 - piece.zero
            flags, values = (
                np.zeros(piece.end - piece.zero, np.uint8),
                np.full(piece.end - piece.zero, np.nan),
            )
            flags[places], values[places] = outcome.flags[own], evidence[own]
            found.append(Reviewed(piece, flags, values, bool(data_of(model).format4)))
    return found
