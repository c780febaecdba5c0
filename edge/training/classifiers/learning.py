"""A classifier from training data, within the device's budget if there is one."""

from dataclasses import dataclass, field, replace
from typing import Protocol

from edge.common.console import say
from edge.model.design import design
from edge.model.format import Kind, ModelData
from edge.model.frames import FRAME_S
from edge.model.row import CURVE_NAMES, TREND_NAMES, columns
from edge.model.settings import Settings
from edge.model.side import with_sides
from edge.native.runtime import Model, model_from
from edge.training.architectures import architecture_for
from edge.training.classifiers.forests import Learnt, largest_that_fits, learn_forest
from edge.training.classifiers.networks import learn_network, new_network
from edge.training.examples.augmentation import augmented
from edge.training.examples.rows import Examples, collect_rows
from edge.training.examples.sides import with_fair_sides
from edge.training.planning.splits import Split
from edge.training.tracks import Part, Runner

_FEWEST_USEFUL_TREES = 20


class Budget(Protocol):
    """Limits on the device, which a higher layer can measure."""

    def excess(self, model: Model) -> str | None: ...

    def spare_ram(self, model: Model) -> int | None: ...


@dataclass(frozen=True)
class Lesson:
    learnt: Learnt
    by_feature_count: dict[int, ModelData] = field(default_factory=dict)
    """With `features.keep`, the same with only its best features."""


def _within_budget(
    base: ModelData,
    examples: Examples,
    chosen: list[int],
    settings: Settings,
    budget: Budget,
) -> Learnt:
    """Fewer trees first; if even a few are too much, no window features."""
    plain = [index for index in chosen if columns(base)[index].window is None]
    most = 1000 if settings.training.library_defaults else settings.forest_size[0]
    for subset, fewest in ((chosen, _FEWEST_USEFUL_TREES), (plain or chosen, 1)):

        def learn(trees: int, subset: list[int] = subset) -> Learnt:
            smaller = settings.with_training(trees=trees, library_defaults=False)
            return learn_forest(base, examples, subset, smaller)

        found = largest_that_fits(
            learn, lambda m: not budget.excess(model_from(m)), most + 1, min(fewest, most)
        )
        if found:
            return found
    return learn(1)


def _offered_columns(base: ModelData, train: Part, settings: Settings) -> list[int]:
    count, curve = len(columns(base)), len(CURVE_NAMES) * (base.tw + 1)
    if settings.feature_set == "paper":
        return list(range(curve))
    # The curve needs a minute. In a shorter clip it mostly tells how long the clip has run.
    curve_s = base.curve_frames * FRAME_S
    short_clips = all(t.is_clip and t.recorded_s() < curve_s for t, _ in train)
    if settings.feature_set == "all" and short_clips and count > curve + len(TREND_NAMES):
        return list(range(curve, count))
    return list(range(count))


def _learn_trees(settings: Settings, train: Part, runner: Runner, budget: Budget | None) -> Lesson:
    base = with_sides(design(settings), runner.options.sides)
    if settings.two_levels:  # so that the order in which the data sets are given does not matter
        train = sorted(train, key=lambda pair: (pair[0].source, pair[0].patient))
    examples = collect_rows(base, train, runner, settings)
    if settings.two_levels and settings.training.augment:
        examples = augmented(examples, base, train, runner, settings.training.seed)
    examples = with_fair_sides(examples, base, settings.training.seed)
    chosen = _offered_columns(base, train, settings)
    learnt, sweep = learn_forest(base, examples, chosen, settings), {}
    if settings.features.keep:
        importance, names = learnt.importance or {}, [column.name for column in columns(base)]
        ranked = sorted(chosen, key=lambda index: -importance[names[index]])
        keep = min(settings.features.keep, len(ranked))
        fewer = [count for count in (2, 4, 8, 16, 32) if count < len(ranked)]
        for count in sorted({keep, len(ranked), *fewer}):
            tried = learn_forest(base, examples, sorted(ranked[:count]), settings)
            sweep[count] = tried.model
            if count == keep:
                learnt, chosen = tried, sorted(ranked[:count])
    if budget and (excess := budget.excess(model_from(learnt.model))):
        say(f"  shrinking the model, since {excess}")
        learnt = _within_budget(base, examples, chosen, settings, budget)
    return Lesson(learnt, sweep)


def learn(settings: Settings, split: Split, runner: Runner, budget: Budget | None) -> Lesson:
    name = settings.training.classifier
    if name in ("rule", "gate"):
        return Lesson(Learnt(replace(design(settings), classifier=Kind[name.upper()])))
    if name != "cnn":
        return _learn_trees(settings, split.train, runner, budget)
    shape = architecture_for(settings.network)
    network = new_network(shape, settings.training.seed)
    base = replace(design(settings), history_frames=round(shape.window_s / FRAME_S))
    train = collect_rows(base, split.train, runner, settings)
    check = collect_rows(base, split.validation, runner, settings, "validation")
    return Lesson(
        learn_network(base, network, (train.rows, train.labels), (check.rows, check.labels))
    )
