"""The thresholds of a model of format 3 or 4: two levels, at five steps of sensitivity."""

import math
from dataclasses import replace

from edge.common.errors import EdgeError
from edge.model.format import MOST_STEP, STEPS, ModelData
from edge.model.frames import FRAME_S

STEP_LOG_ODDS = 0.6
"""From one step to the next, which about halves or doubles the false alarms."""
RELEASE_LOG_ODDS = 3.2
"""How far below the suspect's threshold the evidence must fall for a warning to end."""
SUREST_LOG_ODDS = 4
"""A score is held to this before it is smoothed, so that no single frame decides."""
_ROOM_LOG_ODDS = 0.1


def gives_probability(model: ModelData) -> bool:
    """A random forest's score is a probability; every other is log-odds."""
    return model.notes.get("output") == "probability"


def score_at(probability: float, model: ModelData) -> int:
    if gives_probability(model):
        return round(probability * model.score_scale)
    value = round(math.log(probability / (1 - probability)) * model.score_scale)
    return max(min(value, 2**31 - 1), -(2**31))


def probability_at(score: float, model: ModelData) -> float:
    value = score / model.score_scale
    return value if gives_probability(model) else (1 + math.tanh(value / 2)) / 2


def log_odds_at(score: float, model: ModelData) -> float:
    probability = min(max(probability_at(score, model), 1e-9), 1 - 1e-9)
    return math.log(probability / (1 - probability))


def moved_by(score: int, log_odds: float, model: ModelData) -> int:
    return score_at(1 / (1 + math.exp(-log_odds_at(score, model) - log_odds)), model)


def highest_threshold(model: ModelData) -> int:
    """Smoothed evidence can still pass this one."""
    return score_at(1 / (1 + math.exp(_ROOM_LOG_ODDS - SUREST_LOG_ODDS)), model)


def _steps_around(threshold: int, model: ModelData) -> list[int]:
    """Steps shrink near either end, where smoothed evidence could never cross them."""
    middle, reach = log_odds_at(threshold, model), SUREST_LOG_ODDS - _ROOM_LOG_ODDS
    up = min(STEP_LOG_ODDS, max(reach - middle, 0) / MOST_STEP)
    down = min(STEP_LOG_ODDS, max(reach + middle, 0) / MOST_STEP)
    return [
        moved_by(threshold, -step * (up if step < 0 else down), model) if step else threshold
        for step in STEPS
    ]


def with_thresholds(model: ModelData, warning: int, suspect: int) -> ModelData:
    """These are for step 0. The other steps, and the release, follow from them."""
    assert model.levels
    suspect = min(suspect, warning)
    lowest = _ROOM_LOG_ODDS - SUREST_LOG_ODDS - log_odds_at(suspect, model)
    levels = replace(
        model.levels,
        warning_offsets=tuple(each - warning for each in _steps_around(warning, model)),
        suspect_thresholds=tuple(_steps_around(suspect, model)),
        release=moved_by(suspect, max(-RELEASE_LOG_ODDS, 0.9 * lowest), model),
    )
    return replace(model, threshold=warning, levels=levels)


def thresholds_at(model: ModelData, step: int = 0) -> tuple[int, int]:
    """Of the warning and of the suspect. Before format 3 they are the same."""
    if model.levels is None:
        return model.threshold, model.threshold
    warning = model.threshold + model.levels.warning_offsets[MOST_STEP + step]
    return warning, min(model.levels.suspect_thresholds[MOST_STEP + step], warning)


def check_step(model: ModelData, step: object, name: str = "The model") -> None:
    if step not in STEPS:
        raise EdgeError(f"There is no sensitivity {step}. Give a whole number from -2 to 2.")
    if step and model.levels is None:
        raise EdgeError(
            f"{name} is of format {model.version}, which has no steps of sensitivity. Use"
            " builtin:scalp-v3 or a detector from this release, or move its threshold with `edge"
            " calibrate`."
        )


def at_sensitivity(model: ModelData, step: int, name: str = "The model") -> ModelData:
    """A model whose step 0 gives the frames that this one gives at `step`."""
    check_step(model, step, name)
    if model.levels is None or step == 0:
        return model
    warning, suspect = thresholds_at(model, int(step))
    levels = replace(model.levels, suspect_thresholds=(suspect,) * len(STEPS))
    newest, at = model.format4, MOST_STEP + int(step)
    if newest:
        rise_q8, loud_frames = (
            (each[at],) * len(STEPS) for each in (newest.rise_q8, newest.loud_frames)
        )
        newest = replace(newest, rise_q8=rise_q8, loud_frames=loud_frames)
    return replace(model, threshold=warning, levels=levels, format4=newest)


def smooths(model: ModelData) -> bool:
    return bool(model.extension and model.extension.smoothing_q8)


def with_smoothing(model: ModelData, smoothing_s: float) -> ModelData:
    if not smoothing_s:
        return model
    most = min(SUREST_LOG_ODDS * model.score_scale, 2**21 - 1)
    least, most = (0, min(model.score_scale, most)) if gives_probability(model) else (-most, most)
    weight_q8 = max(round(256 * -math.expm1(-FRAME_S / smoothing_s)), 1)
    return model.extended(smoothing_q8=weight_q8, least_score=least, most_score=most)
