"""What the model has to beat, each calibrated and tested as the model is."""

from dataclasses import replace

import numpy as np

from edge.model.format import Kind
from edge.model.frames import GATE_OPEN, TREND_UNSTABLE
from edge.model.settings import Alarm
from edge.scoring.outcome import Outcome
from edge.training.calibration import calibrate, realarmed
from edge.training.fit import Fit, fit, scorer_for
from edge.training.splits import Split
from edge.training.tracks import Runner

TITLES = {
    "older_rule": "Older rule: trend and curve unstable together",
    "gate_alone": "The gate alone",
    "no_gate": "CatBoost on all frames, no gate",
}


def _by_flag(outcomes: list[Outcome], flag: int) -> list[Outcome]:
    """The scores that the core gives as a rule or as a bare gate."""
    return [
        replace(o, scores=(o.has(GATE_OPEN) & o.has(flag)).astype(np.int32), score_scale=1)
        for o in outcomes
    ]


def baseline_outcomes(
    fitted: Fit, split: Split, test: list[Outcome], runner: Runner
) -> dict[str, list[Outcome]]:
    settings = fitted.settings
    # A baseline that cannot meet the ceiling is still shown, with its time in warning.
    free = replace(settings.alarm, max_time_in_warning=Alarm.max_time_in_warning)
    bare = replace(fitted.learnt.model, classifier=Kind.GATE, tables=b"", score_scale=1)
    found = {}
    for name, flag in (("older_rule", TREND_UNSTABLE), ("gate_alone", GATE_OPEN)):
        model = calibrate(bare, _by_flag(fitted.validation, flag), scorer_for(settings), free)
        found[name] = realarmed(_by_flag(test, flag), model)
    if settings.gate.always_open and settings.training.classifier == "catboost":
        return found | {"no_gate": test}
    ungated = replace(
        settings.with_gate(always_open=True),
        alarm=free,
        training=replace(settings.training, classifier="catboost"),
        features=replace(settings.features, keep=None),
    )
    # With no gate there is no slow baseline to carry, so the earlier time need not be run.
    rival = fit(ungated, split, runner).model
    return found | {"no_gate": runner.outcomes(rival, split.test, [], "test with no gate")}
