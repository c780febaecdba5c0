"""Each false alarm and each miss, by file and time."""

from collections.abc import Iterable
from dataclasses import dataclass

from edge.common.results import attached, optional
from edge.common.words import table
from edge.model.frames import ALARM, FRAME_S
from edge.scoring.detection import false_alarms_in, misses_in, scored_files
from edge.scoring.outcome import Outcome
from edge.scoring.prediction import Rule, false_alarm_times
from edge.scoring.scorer import Scorer
from edge.scoring.timeline import Piece, Timeline


@dataclass(frozen=True)
class Mistake:
    file: str
    patient: str
    onset_s: float
    """From the start of the file."""
    duration_s: float
    why: str | None = optional()
    """What moved a detector's score most, in log-odds, or why it gave none."""
    place: tuple[str, float] = attached(("", 0.0))
    """Its recording, which may be of several files, and its onset in that."""


Mistakes = tuple[list[Mistake], list[Mistake]]
"""The false alarms, and the seizures that were missed."""


def _in_piece(piece: Piece, spans: Iterable[tuple[float, float]]) -> list[Mistake]:
    entry, skipped_s = piece.entry, (piece.first - piece.zero) * FRAME_S
    found = []
    for start_s, end_s in spans:
        file, onset_s = entry.in_file(skipped_s + start_s)
        place = str(entry.path), skipped_s + start_s
        found.append(Mistake(file, entry.patient, onset_s, end_s - start_s, place=place))
    return found


def on_clock(timeline: Timeline, spans: Iterable[tuple[float, float]]) -> list[Mistake]:
    found = []
    for start_s, end_s in spans:
        begun = [piece for piece in timeline.pieces if piece.first * FRAME_S <= start_s]
        piece = begun[-1] if begun else timeline.pieces[0]
        first_s = piece.first * FRAME_S
        found += _in_piece(piece, [(start_s - first_s, end_s - first_s)])
    return found


def _of_clip(outcome: Outcome) -> Mistakes:
    [piece], alarms_s = outcome.timeline.pieces, outcome.time_s[outcome.has(ALARM)].tolist()
    if outcome.timeline.positive:
        return [], _in_piece(piece, [] if alarms_s else [(0, piece.duration_s)])
    return _in_piece(piece, [(alarms_s[0], alarms_s[-1])] if alarms_s else []), []


def _of_detector(outcome: Outcome) -> Mistakes:
    files = scored_files(outcome)
    return (
        [each for file in files for each in _in_piece(file.piece, false_alarms_in(file))],
        [each for file in files for each in _in_piece(file.piece, misses_in(file))],
    )


def _of_predictor(outcome: Outcome, rule: Rule) -> Mistakes:
    missed_s = [at for at in rule.lead_onsets_s(outcome) if not rule.is_predicted(outcome, at)]
    missed = [(s.onset_s, s.end_s) for s in outcome.seizures if s.onset_s in missed_s]
    timeline = outcome.timeline
    return on_clock(timeline, false_alarm_times(outcome, rule)), on_clock(timeline, missed)


def mistakes(outcomes: list[Outcome], scorer: Scorer) -> Mistakes:
    if outcomes[0].timeline.is_clip:
        each = [_of_clip(outcome) for outcome in outcomes]
    elif scorer.task == "detect":
        each = [_of_detector(outcome) for outcome in outcomes]
    else:
        each = [_of_predictor(o, Rule(scorer.labels, scorer.warning_s)) for o in outcomes]
    return [m for false, _ in each for m in false], [m for _, missed in each for m in missed]


def listed(title: str, found: list[Mistake]) -> str:
    """A table, if there are any."""
    rows = [(each.file, f"{each.onset_s:.1f}", f"{each.duration_s:.1f}") for each in found]
    head, *body = table([(title, "onset (s)", "duration (s)"), *rows]).split("\n", len(rows))
    notes = [f"  {each.why}" if each.why else "" for each in found]
    head += "  why" if any(notes) else ""
    return "\n".join([head, *map(str.__add__, body, notes)]) if rows else ""
