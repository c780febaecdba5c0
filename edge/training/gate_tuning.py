"""Bayesian optimisation of the gate, for pseudo-accuracy * coverage^2 on training data.

The curve and its baseline do not depend on the five settings, so the core runs once and each trial
only counts. Trials are in floating point; the scores that get reported come from the core.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.common.arrays import Bools, Floats, round_up, runs
from edge.common.console import progress
from edge.model.design import min_outliers
from edge.model.format import Family
from edge.model.frames import NO_SIGNAL, has
from edge.model.memory import gate_window_bytes
from edge.model.settings import Gate, Settings
from edge.reference.pipeline import RESTART_FRAMES
from edge.scoring.labels import NEGATIVE, POSITIVE, frames_between, seizure_stretch
from edge.scoring.statistics import share
from edge.scoring.timeline import Spans
from edge.training.tracks import Track

BOUNDS = {"skip": (0, 4), "tw": (2, 20), "dfm": (0.5, 6.0), "mr": (0.0, 0.5), "df": (0.05, 0.9)}
DEFAULT_TRIALS = 40
MAX_WINDOW_BYTES = 1024
LEAST_OPEN_FRAMES = 100  # of each class, or the classifier has nothing to learn from
_PADDING = 640  # the longest window that the settings allow


class GateTrials:
    """One patient's frames with signal, padded where the core would restart its window."""

    def __init__(self, track: Track, spans: Spans, settings: Settings) -> None:
        silent = has(track.records, NO_SIGNAL)
        self.frames = np.flatnonzero(~silent)
        restarts = [end for first, end in runs(silent) if end - first >= RESTART_FRAMES]
        restarts_before = np.searchsorted(restarts, self.frames, "right")
        self.places = np.arange(len(self.frames)) + _PADDING * (1 + restarts_before)
        points = track.records["curve"][self.frames].astype(float)
        peak1, height1, peak2, height2, _, valley = points.T
        distance, gate = np.abs(peak2 - peak1), settings.gate
        seen = np.arange(1, len(distance) + 1)
        first = np.maximum(round_up(seen, gate.block_frames) - gate.baseline_frames, 0)

        def over_baseline(values: Floats) -> Floats:
            sums: Floats = np.concatenate([[0], np.cumsum(values)])
            return np.asarray(sums[seen] - sums[first])

        count, total, squares = seen - first, over_baseline(distance), over_baseline(distance**2)
        excess = distance * count - total
        possible = excess > 0
        self.candidates = self.places[possible]
        self.sigmas = excess[possible] / np.sqrt((count * squares - total**2)[possible])
        self.ratios = (height2 - valley)[possible] / (height1 - valley)[possible]
        self.labels = track.labels[self.frames]
        task, time_s = settings.training.task, track.time_s[self.frames]
        self.stretches = [
            frames_between(time_s, *seizure_stretch(s.onset_s, s.end_s, task, settings.labels))
            for s in track.timeline.scored_in(spans)
        ]

    def open_frames(self, gate: Gate) -> Bools:
        outliers = self.candidates[(self.sigmas > gate.dfm) & (self.ratios > gate.mr)]
        counts = np.zeros(int(self.places.max(initial=0)) + _PADDING, np.uint8)
        for lag in range(gate.tw + 1):
            counts[outliers + lag * (gate.skip + 1)] += 1
        return np.asarray(counts[self.places] >= min_outliers(gate))


@dataclass(frozen=True)
class Trial:
    gate: Gate
    coverage: float
    pseudo_accuracy: float
    merit: float


def _try(gate: Gate, patients: list[GateTrials]) -> Trial:
    counts, covered = np.zeros(3, int), []
    for patient in patients:
        is_open = patient.open_frames(gate)
        counts += np.bincount(patient.labels[is_open], minlength=3)
        covered += [bool(is_open[stretch].any()) for stretch in patient.stretches]
    coverage, accuracy = (
        share(sum(covered), len(covered)),
        1 - share(counts[NEGATIVE], counts.sum()),
    )
    learnable = min(counts[NEGATIVE], counts[POSITIVE]) >= LEAST_OPEN_FRAMES
    return Trial(gate, coverage, accuracy, float(accuracy * coverage**2) if learnable else 0.0)


def _gate_at(base: Gate, point: dict[str, Any], room_bytes: int) -> Gate:
    """Rounded as the model stores it, and shrunk until its window fits."""
    digits = {"skip": None, "tw": None, "dfm": 2, "mr": 3, "df": 2}
    values: dict[str, Any] = {name: round(float(point[name]), digits[name]) for name in BOUNDS}
    gate = replace(base, **values)
    while gate_window_bytes(gate.tw, gate.skip) > room_bytes and gate.tw:
        gate = replace(gate, skip=gate.skip - 1) if gate.skip else replace(gate, tw=gate.tw - 1)
    return gate


def trial_count(settings: Settings) -> int:
    """The objective does not mind a gate that opens late, once an episode is over. Trees still see
    it in the curve, but a network sees only the last seconds, so its gate is tuned only on request.
    """
    if settings.gate.always_open or settings.family == Family.RELATIVE:
        return 0
    if settings.gate.tuning_trials is None:
        return 0 if settings.training.classifier == "cnn" else DEFAULT_TRIALS
    return settings.gate.tuning_trials


def tune_gate(patients: list[GateTrials], settings: Settings, room_bytes: int) -> list[Trial]:
    """Every trial, in order. The first is the gate as set."""
    from bayes_opt import BayesianOptimization

    count, base = trial_count(settings), settings.gate
    search = BayesianOptimization(
        None, BOUNDS, random_state=settings.training.seed, verbose=0, allow_duplicate_points=True
    )
    trials = [_try(base, patients)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the Gaussian process remarks on flat objectives
        for number in progress(range(1, count), count, "tuning the gate"):
            point = search.random_sample(1)[0] if number <= max(count // 3, 1) else search.suggest()
            trials.append(_try(_gate_at(base, point, room_bytes), patients))
            search.register(point, trials[-1].merit + number * 1e-12)
    return trials
