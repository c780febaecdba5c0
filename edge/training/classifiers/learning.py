"""A classifier from training data, within the device's budget if there is one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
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
    notices: list[str] = field(default_factory=list)


def _within_budget(
    learn: Callable[[list[int], int], Learnt],
    most: int,
    chosen: list[int],
    plain: list[int],
    budget: Budget,
) -> Learnt:
    """Fewer trees first; if even a few are too much, only the `plain` columns."""

    def largest(subset: list[int], fewest: int) -> Learnt | None:
        return largest_that_fits(
            partial(learn, subset),
            lambda model: not budget.excess(model_from(model)),
            most + 1,
            min(fewest, most),
        )

    if found := largest(chosen, _FEWEST_USEFUL_TREES):
        return found
    return replace(largest(plain, 1) or learn(plain, 1), lost_windows=plain != chosen)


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


def tree_examples(
    settings: Settings, train: Part, runner: Runner
) -> tuple[ModelData, Examples, list[int]]:
    """The model that gave the rows, all that trees learn from, and the columns they may read."""
    base = with_sides(design(settings), runner.options.sides)
    if settings.two_levels:  # so that the order in which the data sets are given does not matter
        train = sorted(train, key=lambda pair: (pair[0].source, pair[0].patient))
    examples = collect_rows(base, train, runner, settings)
    if settings.two_levels and settings.training.augment:
        examples = augmented(examples, base, train, runner, settings.training.seed)
    examples = with_fair_sides(examples, base, settings.training.seed)
    return base, examples, _offered_columns(base, train, settings)


def _learn_trees(settings: Settings, train: Part, runner: Runner, budget: Budget | None) -> Lesson:
    base, examples, offered = tree_examples(settings, train, runner)
    chosen = offered
    learnt, sweep = learn_forest(base, examples, settings, offered, chosen), {}
    if settings.features.keep:
        importance, names = learnt.importance or {}, [column.name for column in columns(base)]
        ranked = sorted(chosen, key=lambda index: -importance[names[index]])
        keep = min(settings.features.keep, len(ranked))
        fewer = [count for count in (2, 4, 8, 16, 32) if count < len(ranked)]
        for count in sorted({keep, len(ranked), *fewer}):
            tried = learn_forest(base, examples, settings, offered, sorted(ranked[:count]))
            sweep[count] = tried.model
            if count == keep:
                learnt, chosen = tried, sorted(ranked[:count])
    if budget and (excess := budget.excess(model_from(learnt.model))):
        say(f"  shrinking the model, since {excess}")
        smaller = settings.with_training(library_defaults=False)
        plain = [index for index in chosen if columns(base)[index].window is None]
        again = partial(learn_forest, base, examples, smaller, offered)
        small = _within_budget(again, learnt.trees or 1, chosen, plain or chosen, budget)
        lost = ", and no window features" if small.lost_windows else ""
        notice = (
            f"to fit the budget, the model has {small.trees} of its {learnt.trees} trees{lost}."
        )
        return Lesson(small, sweep, [notice])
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
