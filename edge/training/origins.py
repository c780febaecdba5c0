"""Recording what a model was made from, and knowing those recordings again."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from edge.common import cache
from edge.common.results import plain
from edge.model.format import ModelData
from edge.model.levels import probability_at, thresholds_at
from edge.model.provenance import Provenance, provenance_of, with_provenance
from edge.model.settings import Settings
from edge.native.runtime import Model, data_of, model_from
from edge.recordings.datasets.dataset import Entry
from edge.recordings.files import files_of
from edge.recordings.recording import Signal
from edge.training.fit import Fit
from edge.training.planning.splits import Split
from edge.training.tracks import Runner

Digested = tuple[Entry, list[str]]
"""A recording, with a digest for each of its files."""

_DIGITS, _EXCERPTS, _EXCERPT_SAMPLES = 12, 8, 512
_CHOICES = (
    *("loss", "_function", "objective", "metric", "criterion", "splitter", "booster"),
    *("_policy", "_type", "_method", "_mode", "_strategy", "_backtracking", "_constraints"),
    *("max_features", "class_weight", "class_weights", "ignored_features"),
)
"""How the names end of those parameters whose text is one of a library's own words."""


def _of_signal(signal: Signal) -> str:
    """Only whether each sample rises or falls counts, so the format and the unit do not."""
    starts = np.linspace(0, max(signal.length - _EXCERPT_SAMPLES, 0), _EXCERPTS, dtype=int).tolist()
    excerpts = [signal.read(at, min(at + _EXCERPT_SAMPLES, signal.length)) for at in starts]
    rises = np.nan_to_num(np.sign(np.diff(excerpts))).astype(np.int8)
    return cache.digest(signal.length, rises.tobytes())[:_DIGITS]


def _digests(entry: Entry, runner: Runner) -> list[str]:
    """One for each of its files, in two halves. One is of the channel that is read, and
    outlasts a new header. The other is of the file, and holds for every channel."""
    of_signal = _of_signal(entry.signal(runner.options))
    if entry.in_memory:
        return [of_signal]
    found = []
    for path, _ in entry.files:
        content = [cache.file_digest(runner.cache_folder, file) for file in files_of(path)]
        found.append(f"{of_signal}-{cache.digest(*content)[:_DIGITS]}")
    return found


def digests_of(entries: Iterable[Entry], runner: Runner) -> Iterator[Digested]:
    for entry in {id(entry): entry for entry in entries}.values():
        yield entry, _digests(entry, runner)


def origin_of(model: Model) -> Provenance:
    return provenance_of(data_of(model), model.id)


def files_seen(model: Model, recordings: Iterable[Digested]) -> list[str]:
    """Those that it or an ancestor was fitted to."""
    digests = [digest for each in origin_of(model).lineage for digest in each.recordings]
    known = {half for digest in digests for half in digest.split("-")}
    return [
        str(path)
        for entry, own in (recordings if known else [])
        if any(known.intersection(digest.split("-")) for digest in own)
        for path, _ in entry.files
    ]


def recorded(
    model: Model,
    made_by: str,
    parent: Model | None = None,
    recordings: Iterable[Digested] = (),
    **facts: Any,
) -> Model:
    origin = origin_of(parent) if parent else None
    digests = sorted({digest for _, own in recordings for digest in own})
    record = Provenance(f"{model.id:08x}", made_by, recordings=digests, parent=origin, **facts)
    return model_from(with_provenance(data_of(model), record))


def probabilities_of(model: ModelData) -> tuple[float | None, float | None]:
    """Of the warning's threshold and the suspect's, as they are reported."""
    warning, suspect = (round(probability_at(each, model), 6) for each in thresholds_at(model))
    return warning if model.tables else None, suspect if model.levels else None


def alarm_of(model: Model) -> dict[str, Any]:
    """For the record of a model whose thresholds were moved."""
    data = data_of(model)
    warning, suspect = probabilities_of(data)
    return {"probability": warning, "suspect_probability": suspect, "frames": data.alarm_frames}


def _as_data(value: Any, keeps_text: bool = True) -> Any:
    """As JSON holds it. An object, such as a function, is left out."""
    value = plain(value)
    if isinstance(value, dict):
        return {key: _as_data(each, keeps_text) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_data(each, keeps_text) for each in value]
    kept = isinstance(value, int | float | None) or (keeps_text and isinstance(value, str))
    return value if kept else "left out"


def settings_as_used(fitted: Fit) -> Settings:
    """With all that the data, a budget or the classifier decided."""
    settings, learnt = fitted.settings, fitted.learnt
    model, asked = learnt.model, settings.training
    is_our_size = asked.estimator is None and not (asked.parameters or asked.library_defaults)
    settings = settings.with_training(
        trees=learnt.trees,
        depth=settings.forest_size[1] if is_our_size and learnt.trees else learnt.depth,
        parameters=_as_data(learnt.parameters),
        estimator=None,
    )
    if learnt.lost_windows:
        settings = settings.with_features(set="basic")
    return settings.with_alarm(
        probability=probabilities_of(model)[0],
        max_suspects_per_day=settings.suspects_per_day if settings.two_levels else None,
        frames=model.alarm_frames,
        leak=model.leak,
        smoothing_s=settings.smoothing_s,
        drop_events_s=settings.drop_events_s,
    )


def recorded_fit(fitted: Fit, split: Split, runner: Runner) -> Fit:
    """Other text among the parameters could be a name or a path, so it is left out."""
    settings = plain(settings_as_used(fitted))
    settings["training"]["estimator"] = fitted.learnt.estimator
    settings["training"]["parameters"] = {
        key: _as_data(value, keeps_text=key.endswith(_CHOICES))
        for key, value in fitted.learnt.parameters.items()
        if key != "metadata"
    }
    pieces = [p for t, spans in split.train + split.validation for p in t.within(spans)]
    model = recorded(
        fitted.model,
        "train",
        seed=fitted.settings.training.seed,
        settings=settings,
        recordings=digests_of((piece.entry for piece in pieces), runner),
    )
    return replace(fitted, learnt=replace(fitted.learnt, model=data_of(model)))
