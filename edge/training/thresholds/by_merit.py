"""The threshold and accumulator that score best on validation data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from edge.common.console import progress
from edge.common.errors import EdgeError
from edge.model.format import ModelData
from edge.model.levels import score_at, smooths
from edge.model.settings import Alarm
from edge.scoring.frames import open_scores
from edge.scoring.outcome import Outcome
from edge.training.thresholds.sweep import Sweep, threshold_range

ALARM_FRAMES = (1, 2, 3, 5, 7, 10, 14, 20, 30, 45)
PROBABILITIES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995)


def _thresholds(model: ModelData, outcomes: list[Outcome], alarm: Alarm) -> list[int]:
    """Round probabilities within the scores' range, and the scores' own upper quantiles."""
    if not model.tables:
        return [0]
    if alarm.probability is not None:
        return [score_at(alarm.probability, model)]
    if smooths(model):
        return threshold_range(model, 28)[::-1]
    scores = open_scores(outcomes)[0] * model.score_scale
    if not len(scores):
        return [score_at(0.5, model)]
    inside = [
        at for p in PROBABILITIES if scores.min() <= (at := score_at(p, model)) <= scores.max()
    ]
    tail = np.quantile(scores, [0.5, 0.9, 0.99, 0.999]) if len(inside) < 9 else scores[:0]
    return sorted({*inside, *map(round, tail)})


def best_by_merit(sweep: Sweep, alarm: Alarm, thresholds: Sequence[int] = ()) -> Sweep:
    """With few seizures many settings tie. Of those, the one with the best neighbours wins, since
    it is the likeliest to hold on new data."""
    model = sweep.model
    thresholds = thresholds or _thresholds(model, sweep.outcomes, alarm)
    lengths: Sequence[int] = ALARM_FRAMES
    if alarm.frames or smooths(model):  # smoothing does the accumulator's work
        lengths = (alarm.frames or 1,)
    leaks = (alarm.leak,) if alarm.leak else (1, 255)  # a slow leak, or frames in a row
    merits, warned = np.zeros((2, len(leaks), len(thresholds), len(lengths)))

    def candidate(leak: int, threshold: int, length: int) -> ModelData:
        frames = lengths[length]
        return replace(
            model,
            threshold=thresholds[threshold],
            alarm_frames=frames,
            leak=min(leaks[leak], frames),
        )

    for index in progress(np.ndindex(merits.shape), merits.size, "choosing the alarm"):
        tried = sweep.at(candidate(*index))
        merits[index], warned[index] = tried.merit, tried.time_in_warning
    allowed = warned <= alarm.max_time_in_warning
    if not allowed.any():
        raise EdgeError(
            f"No alarm setting keeps the time in warning under {alarm.max_time_in_warning:g}; the "
            f"least is {warned.min():.3f}. Raise --max-time-in-warning, or shorten alarm.warning_s."
        )
    merits = np.nan_to_num(merits)
    # Beyond the grid nothing is known, so it counts as the worst; that keeps a tie off the edge.
    near, wide = (
        uniform_filter(merits - merits.min(), (1, size, size), mode="constant") for size in (3, 5)
    )
    last_key_first = (-warned, wide, near, merits, allowed.astype(float))
    best = np.lexsort([key.round(9).ravel() for key in last_key_first])[-1]
    return sweep.at(candidate(*map(int, np.unravel_index(best, merits.shape))))
