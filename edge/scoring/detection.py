"""Scoring a detector as szcore-evaluation does: each file by itself, in whole seconds."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from edge.common.arrays import runs
from edge.model.frames import FRAME_S, WARNING
from edge.scoring.labels import frames_between
from edge.scoring.outcome import Outcome
from edge.scoring.scores import EventScores, Szcore, SzcoreCounts, Tally
from edge.scoring.statistics import median_or_none, share, share_interval
from edge.scoring.timeline import Piece

Events = tuple[tuple[float, float], ...]
"""Each a start and an end, in seconds from the start of a file."""


@dataclass(frozen=True)
class ScoredFile:
    piece: Piece
    seizures: Events
    warnings: Events


def scored_files(outcome: Outcome) -> list[ScoredFile]:
    """The warnings are those that `edge run` lists: each starts as its frame ends."""
    found, warning = [], outcome.has(WARNING)
    for piece in outcome.pieces:
        own = warning[frames_between(outcome.time_s, piece.first * FRAME_S, piece.end * FRAME_S)]
        spans = runs(own).tolist() if own.any() else []
        warnings = tuple(
            ((first + 1) * FRAME_S, min((end + 1) * FRAME_S, piece.duration_s))
            for first, end in spans
        )
        seizures = tuple((seizure.onset_s, seizure.end_s) for seizure in piece.seizures)
        found.append(ScoredFile(piece, seizures, warnings))
    return found


def _in_whole_seconds(events: Events, seconds: int) -> Any:
    mask = np.zeros(seconds, bool)
    for start_s, end_s in events:
        mask[int(start_s) : int(end_s)] = True
    return Annotation([(first, end) for first, end in runs(mask).tolist()], 1, seconds)


@lru_cache(maxsize=1 << 15)
def _score(seizures: Events, warnings: Events, seconds: int, scoring: Any) -> tuple[int, int, int]:
    """The reference's count, the true positives and the false positives."""
    if not seconds or not (seizures or warnings):
        return 0, 0, 0
    result = scoring(_in_whole_seconds(seizures, seconds), _in_whole_seconds(warnings, seconds))
    return int(result.refTrue), int(result.tp), int(result.fp)


def _counts(files: list[ScoredFile], scoring: Any) -> SzcoreCounts:
    each = [_score(f.seizures, f.warnings, int(f.piece.duration_s), scoring) for f in files]
    true, hits, false = np.reshape(each, (-1, 3)).sum(axis=0).astype(int).tolist()
    return SzcoreCounts(
        reference=true,
        true_positives=hits,
        false_positives=false,
        sensitivity=share(hits, true),
        precision=share(hits, hits + false),
        f1=share(2 * hits, hits + false + true),
    )


def detection_tally(outcomes: list[Outcome]) -> Tally:
    events = _counts([file for o in outcomes for file in scored_files(o)], EventScoring)
    return Tally(events.true_positives, events.reference, events.false_positives)


def _delays_s(file: ScoredFile) -> list[float]:
    """For each labelled seizure that has a warning within SzCORE's tolerances."""
    rules, delays = EventScoring.Parameters(), []
    for onset_s, end_s in file.seizures:
        earliest_s, latest_s = onset_s - rules.toleranceStart, end_s + rules.toleranceEnd
        near = [start for start, end in file.warnings if earliest_s < end and start < latest_s]
        if near:
            delays.append(max(near[0], earliest_s) - onset_s)
    return delays


def detection_scores(outcomes: list[Outcome]) -> EventScores:
    files = [file for outcome in outcomes for file in scored_files(outcome)]
    events = _counts(files, EventScoring)
    delays_s = [delay for file in files for delay in _delays_s(file)]
    return EventScores(
        seizure_count=events.reference,
        seizures_found=events.true_positives,
        sensitivity=events.sensitivity,
        sensitivity_ci=share_interval(events.true_positives, events.reference),
        false_alarms=events.false_positives,
        labelled_seizures=sum(len(file.seizures) for file in files),
        labelled_seizures_found=len(delays_s),
        borrowed_baselines=sum(outcome.borrowed for outcome in outcomes),
        delays_s=delays_s,
        median_delay_s=median_or_none(delays_s),
        szcore=Szcore(events, _counts(files, SampleScoring)),
    )
