"""Which of a wearer's data the personal trees learn from, and which sets their thresholds."""

import math
from dataclasses import dataclass
from itertools import pairwise

from edge.model.frames import FRAME_S
from edge.recordings.recording import Seizure
from edge.scoring.timeline import EVERYTHING, Spans, Timeline, join_spans, without
from edge.training.tracks import Part

MOST_ROUNDS = 6
_BLOCK_S, _SHORTEST_BLOCK_S, _CLEAR_S = 3600, 600, 120
_BEFORE_SEIZURE_S, _AFTER_SEIZURE_S = 30, 60

Seizures = list[tuple[Timeline, Seizure]]


@dataclass(frozen=True)
class PersonalPlan:
    learn: Part
    held_out: Part
    seizures: Seizures

    @property
    def rounds(self) -> list[Seizures]:
        """The seizures to leave out in turn: one at a time, or a few if there are many."""
        count = min(len(self.seizures), MOST_ROUNDS)
        return [self.seizures[first::count] for first in range(count)] if count > 1 else []

    def learn_without(self, left_out: Seizures) -> Part:
        part = []
        for timeline, spans in self.learn:
            own = [seizure for owner, seizure in left_out if owner is timeline]
            part.append((timeline, without(spans, join_spans(*map(around, own)))))
        return part


def around(seizure: Seizure) -> Spans:
    return ((seizure.onset_s - _BEFORE_SEIZURE_S, seizure.end_s + _AFTER_SEIZURE_S),)


def _calm_blocks(timeline: Timeline) -> list[tuple[float, float]]:
    """Up to an hour each, and clear of all that is labelled, which there is to learn from."""
    labelled = [(s.onset_s, s.end_s) for s in timeline.seizures]
    labelled += [*timeline.unsure, *timeline.rejected]
    blocks = []
    for piece in timeline.pieces:
        count = math.ceil(piece.duration_s / _BLOCK_S)
        edges = [(piece.first + (piece.end - piece.first) * n // count) for n in range(count + 1)]
        for start_s, end_s in pairwise(edge * FRAME_S for edge in edges):
            near = any(a - _CLEAR_S < end_s and start_s < b + _CLEAR_S for a, b in labelled)
            if end_s - start_s >= _SHORTEST_BLOCK_S and not near:
                blocks.append((start_s, end_s))
    return blocks


def plan_personal(timelines: list[Timeline]) -> PersonalPlan:
    """Every second calm hour of the wearer is held out, and every second other person. Someone
    whose alarms were marked, or who is the only other one, is shared out as the wearer is."""
    marked = {t.person for t in timelines if t.seizures or t.rejected or t.unsure}
    hours: dict[str, float] = {}
    for timeline in timelines:
        if timeline.person not in marked:
            hours[timeline.person] = hours.get(timeline.person, 0) + timeline.recorded_s()
    others = sorted(hours, key=lambda person: (-hours[person], person)) if len(hours) > 1 else []
    learn, held_out = [], []
    for timeline in timelines:
        if timeline.person in others:
            held = EVERYTHING if others.index(timeline.person) % 2 == 0 else ()
        else:
            held = join_spans(tuple(_calm_blocks(timeline)[1::2]))
        if held:
            held_out.append((timeline, held))
        if timeline.within(rest := without(EVERYTHING, held)):
            learn.append((timeline, rest))
    seizures = [(timeline, seizure) for timeline in timelines for seizure in timeline.scored]
    return PersonalPlan(learn, held_out, seizures)
