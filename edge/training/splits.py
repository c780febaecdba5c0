"""Training, validation and test data. Splits look at labels and clocks, never at signals."""

import math
from dataclasses import dataclass, field

import numpy as np

from edge.common.errors import EdgeError
from edge.model.frames import FRAME_S
from edge.model.settings import Settings
from edge.scoring.labels import seizure_stretch
from edge.scoring.timeline import EVERYTHING, LeftOut, Spans, Timeline
from edge.training.tracks import Part, join_spans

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

    @property
    def parts(self) -> dict[str, Part]:
        return {"training": self.train, "validation": self.validation, "test": self.test}

    def add(self, timeline: Timeline, *spans: Spans) -> None:
        for part, own in zip(self.parts.values(), spans, strict=False):
            if timeline.within(own):
                part.append((timeline, own))

    def lack(self) -> str | None:
        """Why nothing can be learnt or measured with this split."""
        counts = {name: seizure_count(part) for name, part in self.parts.items()}
        if not all(counts.values()):
            return "too few seizures: " + ", ".join(f"{n} for {name}" for name, n in counts.items())
        if any(all(t.is_clip and t.positive for t, _ in part) for part in self.parts.values()):
            return "one class only: training, validation and test each need clips without a seizure"
        return None


def seizure_count(part: Part) -> int:
    return sum(t.positive if t.is_clip else len(t.scored_in(spans)) for t, spans in part)


def _time_at(timeline: Timeline, recorded_s: float) -> float:
    for piece in timeline.pieces:
        if recorded_s <= (length_s := (piece.end - piece.first) * FRAME_S):
            return piece.first * FRAME_S + recorded_s
        recorded_s -= length_s
    return timeline.pieces[-1].end * FRAME_S


def _cut_by_time(timeline: Timeline, settings: Settings, shares: tuple[float, ...]) -> list[Spans]:
    """Cuts at shares of the recorded time. A cut moves out of any seizure's own time, and further
    if that is what gives every part a seizure. The guard comes off the earlier side."""
    total_s, task = timeline.recorded_s(), settings.training.task
    guard_s = settings.training.guard_s
    guard_s = min(3600, total_s / 20) if guard_s is None else guard_s
    margin_s = min(_MARGIN_S, guard_s)
    stretches = (
        seizure_stretch(s.onset_s, s.end_s, task, settings.labels) for s in timeline.seizures
    )
    # A cut inside one of these would put part of a seizure's time in a guard or on both sides.
    closed = join_spans(tuple((a - margin_s, b + guard_s + margin_s) for a, b in stretches))
    useful = [span for span in closed if timeline.scored_in((span,))]
    cuts, passed = [-math.inf], 0
    for number, share in enumerate(shares):
        cut = _time_at(timeline, share * total_s)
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
        development = -(-4 * len(pieces) // 5)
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


def _pooled(timelines: list[Timeline], settings: Settings, with_test: bool = True) -> Split:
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


def _person(timeline: Timeline) -> str:
    return timeline.pieces[0].entry.person or timeline.patient


def make_splits(
    timelines: list[Timeline], settings: Settings
) -> tuple[Split, list[Split], list[LeftOut]]:
    """The split for the pooled model; the folds whose own models give the test scores, if the
    pooled model does not; and the patients who could not have a fold."""
    main, folds, left_out = _pooled(timelines, settings), [], []
    if settings.training.per_patient:
        for patient in dict.fromkeys(t.patient for t in timelines):
            own = [
                [(t, s) for t, s in part if t.patient == patient] for part in main.parts.values()
            ]
            folds.append(Split(own[0], own[1], own[2], patient))
    elif settings.training.split == "patient":
        for person in dict.fromkeys(map(_person, timelines)):
            fold = _pooled(
                [t for t in timelines if _person(t) != person], settings, with_test=False
            )
            held_out = [(t, EVERYTHING) for t in timelines if _person(t) == person]
            folds.append(Split(fold.train, fold.validation, held_out, person))
    for fold in list(folds):
        # A left-out patient without seizures still counts, for false alarms.
        probe = (
            fold
            if settings.training.per_patient
            else Split(fold.train, fold.validation, fold.train)
        )
        if reason := probe.lack():
            folds.remove(fold)
            hours = sum(t.recorded_s(spans) for t, spans in fold.test) / 3600
            left_out.append(LeftOut(fold.name, "the test", reason, hours, seizure_count(fold.test)))
    reason = main.lack()
    if left_out and not folds:
        reason = (
            f"no patient who can be tested alone ({left_out[0].patient} has {left_out[0].reason})"
        )
    if reason:
        raise EdgeError(
            f"has {reason}. Add recordings or pool the patients. For prediction, a lower "
            "labels.lead_gap_s or labels.least_eeg_s in --config lets more seizures count."
        )
    return main, folds, left_out
