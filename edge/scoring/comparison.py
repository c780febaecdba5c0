"""Two models on the same data: what one finds and the other does not."""

from dataclasses import dataclass

from scipy.stats import binomtest

from edge.scoring.mistakes import Mistake, Mistakes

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
