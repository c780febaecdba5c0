"""Training, validation and test data. Splits look at labels and clocks, never at signals."""

import math
from dataclasses import dataclass, field

import numpy as np

from edge.model.frames import FRAME_S
from edge.model.settings import Settings
from edge.scoring.labels import seizure_stretch
from edge.scoring.timeline import EVERYTHING, Spans, Timeline, join_spans
from edge.training.tracks import Part

TIME_SHARES = (0.55, 0.75)
CLIP_SHARES = (0.6, 0.8)
DEVELOPMENT_SHARES = (0.75,)
_MARGIN_S = 120


@dataclass
class Split:
    train: Part = field(default_factory=list)
    validation: Part = field(default_factory=list)
    test: Part = field(default_factory=list)
    name: str = ""
    inner: "list[Split]" = field(default_factory=list)
    """If there are any, the validation scores come from these splits' own models, each on people
    whom it has not seen, and the model itself learns from everyone."""

    @property
    def parts(self) -> dict[str, Part]:
        return {"training": self.train, "validation": self.validation, "test": self.test}

    def add(self, timeline: Timeline, *spans: Spans) -> None:
        for part, own in zip(self.parts.values(), spans, strict=False):
            if timeline.within(own):
                part.append((timeline, own))

    def lack(self, with_test: bool = True) -> str | None:
        """Why nothing can be learnt, or measured, with this split."""
        parts = {name: part for name, part in self.parts.items() if with_test or name != "test"}
        counts = {name: seizure_count(part) for name, part in parts.items()}
        if not all(counts.values()):
            return "too few seizures: " + ", ".join(f"{n} for {name}" for name, n in counts.items())
        if any(all(t.is_clip and t.positive for t, _ in part) for part in parts.values()):
            return "one class only: training, validation and test each need clips without a seizure"
        return None


def seizure_count(part: Part) -> int:
    return sum(t.positive if t.is_clip else len(t.scored_in(spans)) for t, spans in part)


def recorded_hours(part: Part) -> float:
    return sum(timeline.recorded_s(spans) for timeline, spans in part) / 3600


def guard_for(timeline: Timeline, settings: Settings) -> float:
    guard_s = settings.training.guard_s
    return min(3600, timeline.recorded_s() / 20) if guard_s is None else guard_s


def closed_spans(timeline: Timeline, settings: Settings, guard_s: float) -> Spans:
    """A cut inside one of these would put part of a seizure's time in a guard, or on both sides."""
    task, margin_s = settings.training.task, min(_MARGIN_S, guard_for(timeline, settings))
    stretches = (
        seizure_stretch(s.onset_s, s.end_s, task, settings.labels) for s in timeline.seizures
    )
    return join_spans(tuple((a - margin_s, b + guard_s + margin_s) for a, b in stretches))


def time_at(timeline: Timeline, recorded_s: float) -> float:
    """Where on the clock so much has been recorded."""
    for piece in timeline.pieces:
        if recorded_s <= (length_s := (piece.end - piece.first) * FRAME_S):
            return piece.first * FRAME_S + recorded_s
        recorded_s -= length_s
    return timeline.pieces[-1].end * FRAME_S


def _cut_by_time(timeline: Timeline, settings: Settings, shares: tuple[float, ...]) -> list[Spans]:
    """Cuts at shares of the recorded time. A cut moves out of any seizure's own time, and further
    if that is what gives every part a seizure. The guard comes off the earlier side."""
    total_s, guard_s = timeline.recorded_s(), guard_for(timeline, settings)
    closed = closed_spans(timeline, settings, guard_s)
    useful = [span for span in closed if timeline.scored_in((span,))]
    cuts, passed = [-math.inf], 0
    for number, share in enumerate(shares):
        cut = time_at(timeline, share * total_s)
        if len(useful) > len(shares):
            wanted = sum(start + end < 2 * cut for start, end in useful)
            passed = min(max(wanted, passed + 1), len(useful) - len(shares) + number)
            if passed != wanted:
                cut = (useful[passed - 1][1] + useful[passed][0]) / 2
        for start, end in closed:
            if start < cut < end:
                cut = start if cut - start < end - cut else end
        cuts.append(max(cut, cuts[-1]))
    ends = [cut - guard_s for cut in cuts[1:]] + [math.inf]
    return [((start, end),) if start < end else () for start, end in zip(cuts, ends, strict=True)]


def _cut_as_paper(timeline: Timeline) -> list[Spans]:
    """Files with and without seizures apart, each 80/20 in time order, and the 80 again.

    The 80 is rounded up, which gives the paper's number of test seizures.
    """
    parts: list[list[tuple[float, float]]] = [[], [], []]
    for with_seizures in (True, False):
        pieces = [p for p in timeline.pieces if bool(p.entry.seizures) == with_seizures]
        development = math.ceil(4 * len(pieces) / 5)
        for place, piece in enumerate(pieces):
            part = (5 * place >= 4 * development) + (place >= development)
            parts[part].append((piece.first * FRAME_S, piece.end * FRAME_S))
    return [join_spans(tuple(spans)) for spans in parts]


def _split_clips(clips: list[Timeline], seed: int, shares: tuple[float, ...]) -> Split:
    """At random within each class and set. The clips of one segment stay together."""
    strata: dict[tuple[str, bool], dict[str, list[Timeline]]] = {}
    for clip in clips:
        entry = clip.pieces[0].entry
        segments = strata.setdefault((clip.patient, clip.positive), {})
        segments.setdefault(entry.segment or str(entry.path), []).append(clip)
    split, random = Split(), np.random.default_rng(seed)
    for segments in strata.values():
        groups, count = list(segments.values()), len(segments)
        bounds = [
            max(min(round(s * count), count - len(shares) + n), 1) for n, s in enumerate(shares)
        ]
        for place, index in enumerate(random.permutation(count)):
            part = list(split.parts.values())[sum(place >= bound for bound in bounds)]
            part += [(clip, EVERYTHING) for clip in groups[index]]
    return split


def pooled_split(timelines: list[Timeline], settings: Settings, with_test: bool = True) -> Split:
    """Every patient has time, or clips, in every part."""
    if timelines and timelines[0].is_clip:
        shares = CLIP_SHARES if with_test else DEVELOPMENT_SHARES
        return _split_clips(timelines, settings.training.seed, shares)
    split = Split()
    for timeline in timelines:
        if settings.training.split == "paper":
            split.add(timeline, *_cut_as_paper(timeline))
        else:
            shares = TIME_SHARES if with_test else DEVELOPMENT_SHARES
            split.add(timeline, *_cut_by_time(timeline, settings, shares))
    return split
