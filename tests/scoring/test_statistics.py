import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from edge.scoring.statistics import (
    auroc,
    chance_sensitivity,
    p_value,
    rate_interval,
    share_interval,
)


@pytest.mark.parametrize(
    ("predicted", "count", "rho", "improvement", "p"),
    [
        (16, 18, 0.46, 0.4511, 0.000097),
        (21, 29, 0.41, 0.3349, 0.000277),
        (114, 169, 0.55, 0.1485, 0.000107),
    ],
)
def test_snyders_measures_for_the_papers_three_results(predicted, count, rho, improvement, p):
    chance = chance_sensitivity(rho, 900, 60)
    assert round(predicted / count - chance, 4) == improvement
    assert round(p_value(predicted, count, chance), 6) == p


def test_below_chance_the_tails_are_mirrored():
    assert p_value(2, 10, 0.5) == p_value(8, 10, 0.5) == pytest.approx(112 / 1024)
    assert p_value(5, 10, 0.5) == pytest.approx(1)


def test_never_and_always_warning_are_exactly_chance():
    assert (chance_sensitivity(0, 900, 60), chance_sensitivity(1, 900, 60)) == (0, 1)
    assert p_value(0, 7, 0.0) == p_value(7, 7, 1.0) == 1


def test_intervals_are_the_textbook_ones():
    assert share_interval(0, 10) == pytest.approx((0, 1 - 0.025**0.1))
    assert rate_interval(10, 2) == pytest.approx((4.795 / 2, 18.39 / 2), rel=1e-3)


def test_auroc_with_ties_is_scikit_learns():
    random = np.random.default_rng(0)
    labels = random.random(500) < 0.3
    scores = random.integers(0, 8, 500) + 2 * labels
    assert auroc(scores, labels) == pytest.approx(roc_auc_score(labels, scores))
