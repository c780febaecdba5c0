"""One model from one split: gate, classifier, then alarm. It never reads the test part."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from edge.common.arrays import Array
from edge.common.console import say
from edge.common.errors import EdgeError
from edge.model.design import design
from edge.model.format import Kind, ModelData
from edge.model.frames import FRAME_S
from edge.model.row import CURVE_NAMES, TREND_NAMES, columns
from edge.model.settings import Settings
from edge.native.runtime import Model, model_from
from edge.scoring.frames import open_scores
from edge.scoring.labels import seizure_stretch
from edge.scoring.outcome import Outcome
from edge.scoring.scorer import Scorer
from edge.scoring.statistics import auroc
from edge.training.architectures import architecture_for
from edge.training.calibration import calibrate, realarmed
from edge.training.forests import Learnt, largest_that_fits, learn_forest
from edge.training.networks import learn_network, new_network
from edge.training.splits import Split
from edge.training.tracks import Part, Rows, Runner
from edge.training.tuning import (
    MAX_WINDOW_BYTES,
    GateTrials,
    Trial,
    trial_count,
    tune_gate,
    window_bytes,
)

MOST_ROWS = {"features": 150_000, "signal": 12_000}
"""For each class. Beyond this, frames are taken at even steps."""
_FEWEST_USEFUL_TREES = 20


class Budget(Protocol):
    """Limits on the device, which a higher layer can measure."""

    def excess(self, model: Model) -> str | None: ...

    def spare_ram(self, model: Model) -> int | None: ...


@dataclass
class Fit:
    settings: Settings
    """With the tuned gate."""
    learnt: Learnt
    validation: list[Outcome]
    trials: list[Trial] = field(default_factory=list)
    by_feature_count: list[tuple[int, Model, float]] = field(default_factory=list)
    """Models with fewer features, and their AUROC on validation data."""

    @property
    def model(self) -> Model:
        return model_from(self.learnt.model)


def scorer_for(settings: Settings) -> Scorer:
    return Scorer(settings.training.task, settings.labels, settings.alarm.warning_s)


def _basic(settings: Settings) -> Settings:
    return replace(settings, features=replace(settings.features, set="basic"))


def _tune(settings: Settings, train: Part, runner: Runner, budget: Budget | None) -> list[Trial]:
    if not trial_count(settings):
        return []
    room = MAX_WINDOW_BYTES
    if budget and (spare := budget.spare_ram(model_from(design(settings)))) is not None:
        room = min(room, window_bytes(settings.gate) + max(spare, 0))
    tracks = runner.tracks(model_from(design(_basic(settings))), train, "curves")
    patients = [
        GateTrials(track, spans, settings) for track, (_, spans) in zip(tracks, train, strict=True)
    ]
    return tune_gate(patients, settings, room)


def _strides(part: Part, settings: Settings, most: int) -> tuple[int, int]:
    """Steps that keep the rows in memory. A gate is guessed to open a twentieth of the time."""
    positive_s = sum(t.recorded_s(spans) for t, spans in part if t.positive)
    for s in (s for timeline, spans in part for s in timeline.scored_in(spans)):
        start_s, end_s = seizure_stretch(
            s.onset_s, s.end_s, settings.training.task, settings.labels
        )
        positive_s += end_s - start_s
    negative_s = sum(t.recorded_s(spans) for t, spans in part) - positive_s
    most_s = most * FRAME_S * (1 if settings.gate.always_open else 20)
    return int(max(negative_s, 0) // most_s) + 1, int(positive_s // most_s) + 1


def collect_rows(
    base: ModelData, part: Part, runner: Runner, settings: Settings, name: str = "training"
) -> tuple[Array, Array]:
    network = settings.training.classifier == "cnn"
    kind = "signal" if network else "features"
    strides = _strides(part, settings, MOST_ROWS[kind])
    if network and settings.gate.always_open:
        wanted = architecture_for(settings.network).strides
        strides = max(strides[0], wanted[0]), max(strides[1], wanted[1])
    tracks = runner.tracks(model_from(base), part, f"{name} frames", Rows(kind, strides))
    rows, labels = (
        np.concatenate([t.rows for t in tracks]),
        np.concatenate([t.row_labels for t in tracks]),
    )
    classes = [np.flatnonzero(labels == label) for label in (0, 1)]
    if not all(len(found) for found in classes):
        seen = "only near seizures" if len(classes[1]) else "only away from seizures"
        cause = (
            f"The gate opens {seen}, so there is one class only,"
            if len(labels)
            else "The gate never opens"
        )
        if settings.gate.always_open:
            raise EdgeError(
                f"The {name} data has signal in one class only, or in none. Check the labels,"
                " --channel and --unit."
            )
        raise EdgeError(
            f"{cause} in the {name} data. Check --channel and --unit; then in --config lower"
            " gate.dfm, gate.mr or gate.df, raise gate.tuning_trials, or set gate.always_open ="
            " true."
        )
    kept = np.sort(np.concatenate([c[:: -(-len(c) // MOST_ROWS[kind])] for c in classes]))
    return rows[kept], labels[kept]


def _within_budget(
    base: ModelData,
    rows: Array,
    labels: Array,
    chosen: list[int],
    settings: Settings,
    budget: Budget,
) -> Learnt:
    """Fewer trees first; if even a few are too much, no window features."""
    plain = [index for index in chosen if columns(base)[index].window is None]
    for subset, fewest in ((chosen, _FEWEST_USEFUL_TREES), (plain or chosen, 1)):

        def learn(trees: int, subset: list[int] = subset) -> Learnt:
            training = replace(settings.training, trees=trees, library_defaults=False)
            return learn_forest(base, rows, labels, subset, training)

        most = 1000 if settings.training.library_defaults else settings.training.trees
        found = largest_that_fits(
            learn, lambda m: not budget.excess(model_from(m)), most + 1, min(fewest, most)
        )
        if found:
            return found
    return learn(1)


def _learn_trees(settings: Settings, split: Split, runner: Runner, budget: Budget | None) -> Fit:
    base = design(settings)
    rows, labels = collect_rows(base, split.train, runner, settings)
    names = [column.name for column in columns(base)]
    curve = len(CURVE_NAMES) * (base.tw + 1)
    chosen = list(range(curve if settings.features.set == "paper" else len(names)))
    if settings.features.set == "all" and split.train[0][0].is_clip:
        # The curve needs a minute. In a shorter clip it mostly tells how long the clip has run.
        short = max(t.recorded_s() for t, _ in split.train) < base.curve_frames * FRAME_S
        chosen = chosen[curve:] if short and len(names) > curve + len(TREND_NAMES) else chosen
    learnt = learn_forest(base, rows, labels, chosen, settings.training)

    sweep = []
    if keep := settings.features.keep:
        importance = learnt.importance or {}
        ranked = sorted(chosen, key=lambda index: -importance[names[index]])
        keep = min(keep, len(ranked))
        for count in sorted(
            {keep, len(ranked), *(n for n in (2, 4, 8, 16, 32) if n < len(ranked))}
        ):
            tried = learn_forest(base, rows, labels, sorted(ranked[:count]), settings.training)
            model = model_from(tried.model)
            outcomes = runner.outcomes(model, split.validation, split.train, f"{count} features")
            sweep.append((count, model, auroc(*open_scores(outcomes))))
            if count == keep:
                learnt, chosen = tried, sorted(ranked[:count])
    if budget and (excess := budget.excess(model_from(learnt.model))):
        say(f"  shrinking the model, since {excess}")
        learnt = _within_budget(base, rows, labels, chosen, settings, budget)
    return Fit(settings, learnt, [], by_feature_count=sweep)


def _learn(settings: Settings, split: Split, runner: Runner, budget: Budget | None) -> Fit:
    name = settings.training.classifier
    if name in ("rule", "gate"):
        return Fit(settings, Learnt(replace(design(settings), classifier=Kind[name.upper()])), [])
    if name != "cnn":
        return _learn_trees(settings, split, runner, budget)
    shape = architecture_for(settings.network)
    network = new_network(shape, settings.training.seed)
    base = replace(design(settings), history_frames=round(shape.window_s / FRAME_S))
    train = collect_rows(base, split.train, runner, settings)
    check = collect_rows(base, split.validation, runner, settings, "validation")
    return Fit(settings, learn_network(base, network, train, check), [])


def fit(settings: Settings, split: Split, runner: Runner, budget: Budget | None = None) -> Fit:
    trials = _tune(settings, split.train, runner, budget)
    if trials:
        settings = replace(settings, gate=max(trials, key=lambda trial: trial.merit).gate)
    result = _learn(settings, split, runner, budget)
    if budget and (excess := budget.excess(result.model)):
        raise EdgeError(
            f"The model cannot be made to fit: at its smallest, {excess}. Raise that limit."
        )
    worn = [] if settings.gate.always_open else split.train  # only the gate needs its past
    outcomes = runner.outcomes(result.model, split.validation, worn, "validation")
    model = calibrate(result.learnt.model, outcomes, scorer_for(settings), settings.alarm)
    notes = {"classifier": settings.training.classifier, "channel": runner.options.channel}
    model = replace(model, notes=model.notes | notes)
    learnt = replace(result.learnt, model=model)
    return replace(result, learnt=learnt, validation=realarmed(outcomes, model), trials=trials)
