"""Choosing threshold and accumulator on validation data, with the core's own alarm stage."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from edge.common.console import progress
from edge.common.errors import EdgeError
from edge.model.format import Kind, ModelData
from edge.model.frames import GATE_OPEN, HIT, NO_SIGNAL
from edge.model.settings import Alarm
from edge.native.runtime import model_from, replay_alarm
from edge.scoring.frames import open_scores
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer

ALARM_FRAMES = (1, 2, 3, 5, 7, 10, 14, 20, 30, 45)
PROBABILITIES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995)


def realarmed(outcomes: list[Outcome], model: ModelData) -> list[Outcome]:
    """The outcomes as they would be with this model's threshold and alarm stage."""
    stage = model_from(replace(model, classifier=Kind.GATE, tables=b""))
    result = []
    for o in outcomes:
        hits = (o.has(GATE_OPEN) & (o.scores > model.threshold)).view(np.uint8) * np.uint8(HIT)
        flags = replay_alarm(stage, o.flags & np.uint8(HIT - NO_SIGNAL) | hits)
        result.append(replace(o, flags=flags))
    return result


def score_at(probability: float, model: ModelData) -> int:
    """A random forest's score is a probability; every other is log-odds."""
    if model.notes.get("output") == "probability":
        return round(probability * model.score_scale)
    value = round(math.log(probability / (1 - probability)) * model.score_scale)
    return max(min(value, 2**31 - 1), -(2**31))


def probability_at(score: float, model: ModelData) -> float:
    value = score / model.score_scale
    return value if model.notes.get("output") == "probability" else (1 + math.tanh(value / 2)) / 2


def thresholds(model: ModelData, outcomes: list[Outcome]) -> list[int]:
    """Round probabilities within the scores' range, and the scores' own upper quantiles."""
    if model.classifier in (Kind.GATE, Kind.RULE):
        return [0]
    scores = open_scores(outcomes)[0] * model.score_scale
    if not len(scores):
        return [score_at(0.5, model)]
    inside = [
        at for p in PROBABILITIES if scores.min() <= (at := score_at(p, model)) <= scores.max()
    ]
    tail = np.quantile(scores, [0.5, 0.9, 0.99, 0.999]) if len(inside) < 9 else scores[:0]
    return sorted({*inside, *map(round, tail)})


def calibrate(model: ModelData, outcomes: list[Outcome], scorer: Scorer, alarm: Alarm) -> ModelData:
    """With few seizures many settings tie. Of those, the one with the best neighbours wins, since
    it is the likeliest to hold on new data."""
    levels = thresholds(model, outcomes)
    if alarm.probability is not None and model.tables:
        levels = [score_at(alarm.probability, model)]
    lengths = (alarm.frames,) if alarm.frames else ALARM_FRAMES
    leaks = (alarm.leak,) if alarm.leak else (1, 255)  # a slow leak, or frames in a row
    merits, rhos = np.zeros((2, len(leaks), len(levels), len(lengths)))

    def candidate(index: tuple[int, ...]) -> ModelData:
        leak, level, length = leaks[index[0]], levels[index[1]], lengths[index[2]]
        return replace(model, threshold=level, alarm_frames=length, leak=min(leak, length))

    for index in progress(np.ndindex(merits.shape), merits.size, "calibrating"):
        merits[index], rhos[index] = scorer.merit(realarmed(outcomes, candidate(index)))
    allowed = rhos <= alarm.max_time_in_warning
    if not allowed.any():
        raise EdgeError(
            f"No alarm setting keeps the time in warning under {alarm.max_time_in_warning:g}; the "
            f"least is {rhos.min():.3f}. Raise --max-time-in-warning, or shorten alarm.warning_s."
        )
    merits = np.nan_to_num(merits)
    # Beyond the grid nothing is known, so it counts as the worst; that keeps a tie off the edge.
    near, wide = (
        uniform_filter(merits - merits.min(), (1, size, size), mode="constant") for size in (3, 5)
    )
    keys = [array.round(9).ravel() for array in (-rhos, wide, near, merits, allowed.astype(float))]
    return candidate(tuple(map(int, np.unravel_index(np.lexsort(keys)[-1], merits.shape))))
