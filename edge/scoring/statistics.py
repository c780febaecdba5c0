"""Snyder's chance level and p-value, and 95% confidence intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce

import numpy as np
from scipy import stats

from edge.common.arrays import Array

Interval = tuple[float, float]
_RESAMPLES = 400
_FEWEST_BLOCKS = 5  # with fewer, a bootstrap is far too sure of itself


def share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def chance_sensitivity(time_in_warning: float, warning_s: float, horizon_s: float) -> float:
    """What alarms at random would predict with the same time in warning (Snyder et al., 2008)."""
    if time_in_warning >= 1:
        return 1.0
    rate = -math.log1p(-time_in_warning) / warning_s
    return max(1 - math.exp(-rate * warning_s + 1 - math.exp(-rate * horizon_s)), 0.0)


def mean_of_known(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return share(sum(known), len(known))


def median_or_none(values: Sequence[float]) -> float | None:
    return float(np.median(values)) if values else None


def p_value_of_sum(found: int, laws: Iterable[Array]) -> float:
    """Two-sided: a sum of independent counts this far from its mean, on either side. Each law holds
    the probabilities of 0, 1, 2 and so on."""
    law = reduce(np.convolve, laws, np.ones(1))
    if len(law) == 1 or np.isnan(law).any():
        return math.nan
    counts = np.arange(len(law))
    distances = np.abs(counts - counts @ law)
    return min(float(law[distances >= distances[found] - 1e-9].sum()), 1.0)


def binomial_law(count: int, chance: float) -> Array:
    law: Array = stats.binom.pmf(np.arange(count + 1), count, chance)
    return law


def p_value(predicted: int, count: int, chance: float) -> float:
    """Snyder's, for one chance level."""
    return p_value_of_sum(predicted, [binomial_law(count, chance)])


def share_interval(successes: int, count: int) -> Interval:
    """Clopper and Pearson's exact interval."""
    if count == 0:
        return math.nan, math.nan
    low, high = stats.binomtest(successes, count).proportion_ci()
    return float(low), float(high)


def rate_interval(events: int, hours: float) -> Interval:
    """The exact interval for a Poisson rate."""
    low, high = stats.gamma.ppf(0.025, events) if events else 0, stats.gamma.ppf(0.975, events + 1)
    return share(float(low), hours), share(float(high), hours)


def hours_to_show(per_day: float) -> float:
    """With none seen where three are expected, the rate is lower at 95% confidence."""
    return 3 * 24 / per_day


def block_interval(blocks: Array, measure: Callable[[Array], float]) -> Interval:
    """A bootstrap over blocks of time, as neighbouring frames are far from independent. `blocks`
    has a row of counts for each block, and `measure` reads their sum."""
    if len(blocks) < _FEWEST_BLOCKS:
        return math.nan, math.nan
    weights = np.random.default_rng(0).multinomial(
        len(blocks), np.full(len(blocks), 1 / len(blocks)), _RESAMPLES
    )
    values = np.array([measure(total) for total in weights.astype(float) @ blocks])
    if np.isnan(values).all():
        return math.nan, math.nan
    low, high = np.nanquantile(values, [0.025, 0.975])
    return float(low), float(high)


def auroc_of_histograms(negative: Array, positive: Array) -> float:
    below = np.cumsum(negative) - negative / 2
    return share(float(positive @ below), float(positive.sum()) * float(negative.sum()))


def auroc(scores: Array, positive: Array) -> float:
    values, places = np.unique(scores, return_inverse=True)
    counts = (np.bincount(places[positive == kind], minlength=len(values)) for kind in (0, 1))
    return auroc_of_histograms(*counts)
