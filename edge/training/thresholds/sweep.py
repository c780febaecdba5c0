"""Trying alarm settings on what a model has already done. The classifier does not run again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.model.format import NEVER, ModelData
from edge.model.frames import NO_SIGNAL, WARNING
from edge.model.levels import SUREST_LOG_ODDS, score_at, smooths
from edge.scoring.outcome import Outcome, counted_hours, flagged_share, unkept_in
from edge.scoring.replay import realarmed
from edge.scoring.scorer import Scorer
from edge.scoring.scores import Tally


@dataclass(frozen=True)
class Sweep:
    """A model, and what it does on some data. `at` gives the same for other settings."""

    model: ModelData
    outcomes: list[Outcome]
    scorer: Scorer

    def at(self, model: ModelData) -> "Sweep":
        return Sweep(model, realarmed(self.outcomes, model), self.scorer)

    def at_threshold(self, threshold: int) -> "Sweep":
        return self.at(replace(self.model, threshold=threshold))

    def at_suspect(self, threshold: int) -> "Sweep":
        """With that lower level as its warning, so that the same policies serve both."""
        lower = replace(self.model, threshold=threshold, alarm_frames=1, leak=1, min_frames=0)
        return self.at(lower)

    @cached_property
    def tally(self) -> Tally:
        return self.scorer.tally(self.outcomes)

    @cached_property
    def muscle_alarms(self) -> int:
        """The false alarms of the path for muscle, which no threshold removes."""
        return self.at_threshold(NEVER).tally.false_alarms if self.model.format4 else 0

    def left_for_trees(self, allowed: float) -> float:
        """Of so many false alarms. The trees always keep a third, or muscle could blind them."""
        return max(allowed - self.muscle_alarms, allowed / 3)

    @property
    def merit(self) -> float:
        return self.scorer.merit(self.outcomes)

    @property
    def time_in_warning(self) -> float:
        return flagged_share(self.outcomes, WARNING)

    @property
    def hours_with_signal(self) -> float:
        """With those that a wearable watched between its clips, if they are known."""
        kept = counted_hours(self.outcomes) * (1 - flagged_share(self.outcomes, NO_SIGNAL))
        return kept + float(np.nan_to_num(unkept_in(self.outcomes).hours))

    @property
    def has_unseen_hours(self) -> bool:
        """Nothing shows what a lower threshold would raise in them."""
        return any(o.kept_events and not math.isnan(o.unkept.hours) for o in self.outcomes)


def pooled(folds: Sequence[Sweep], threshold_of: Callable[[ModelData], int]) -> Sweep:
    """What the folds do together, each with a new threshold for its own model."""
    moved = [fold.at_threshold(threshold_of(fold.model)) for fold in folds]
    return replace(moved[0], outcomes=[outcome for fold in moved for outcome in fold.outcomes])


def threshold_range(model: ModelData, count: int) -> list[int]:
    """From strict to a probability of 0.05, in even steps of log-odds."""
    strictest = SUREST_LOG_ODDS - 0.1 if smooths(model) else 13
    log_odds = np.linspace(strictest, math.log(0.05 / (1 - 0.05)), count)
    return [score_at(float(p), model) for p in 1 / (1 + np.exp(-log_odds))]
