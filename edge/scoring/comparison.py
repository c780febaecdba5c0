"""Two models on the same data: what one finds and the other does not."""

from dataclasses import dataclass
from typing import Literal

from scipy.stats import binomtest

from edge.scoring.mistakes import Mistake, Mistakes, mistakes
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer
from edge.scoring.statistics import share_interval

Verdict = Literal["better", "tie", "worse"]

_SAME_ALARM_S = 30


@dataclass(frozen=True)
class Differences:
    gained: list[Mistake]
    lost: list[Mistake]
    false_alarms_gained: list[Mistake]
    false_alarms_lost: list[Mistake]


def _only_in(own: list[Mistake], other: list[Mistake], apart_s: float) -> list[Mistake]:
    def meet(a: Mistake, b: Mistake) -> bool:
        first, second = sorted((a, b), key=lambda each: each.place)
        later_s = second.place[1] - first.place[1]
        return a.place[0] == b.place[0] and later_s < first.duration_s + apart_s

    return [each for each in own if not any(meet(each, another) for another in other)]


def differences(own: Mistakes, other: Mistakes) -> Differences:
    return Differences(
        gained=_only_in(other[1], own[1], 0),
        lost=_only_in(own[1], other[1], 0),
        false_alarms_gained=_only_in(own[0], other[0], _SAME_ALARM_S),
        false_alarms_lost=_only_in(other[0], own[0], _SAME_ALARM_S),
    )


def by_chance(gained: int, lost: int) -> float:
    """How often equal models would differ as much, by McNemar's exact test."""
    return float(binomtest(gained, gained + lost).pvalue) if gained + lost else 1.0


def _is_clearly_ahead(own: list[Outcome], other: list[Outcome], scorer: Scorer) -> bool:
    mine, theirs = scorer.tally(own), scorer.tally(other)
    if scorer.task == "predict" and not own[0].timeline.is_clip:
        least = share_interval(mine.seizures_found, mine.seizure_count)[0]
        return least - mine.chance_sensitivity > theirs.improvement
    found = differences(*(([], mistakes(each, scorer)[1]) for each in (own, other)))
    pairs = (len(found.gained), len(found.lost)), (theirs.false_alarms, mine.false_alarms)
    return any(more > fewer and by_chance(more, fewer) < 0.05 for more, fewer in pairs)


def verdict(own: list[Outcome], other: list[Outcome], scorer: Scorer) -> Verdict:
    """Their merits say which is ahead, and it is a tie if chance could explain that."""
    lead = scorer.merit(own) - scorer.merit(other)
    if lead > 0 and _is_clearly_ahead(own, other, scorer):
        return "better"
    return "worse" if lead < 0 and _is_clearly_ahead(other, own, scorer) else "tie"
