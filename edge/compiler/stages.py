"""The table of the core's stages: what turns each on, its sources, and its heading in costs."""

from collections.abc import Callable
from dataclasses import dataclass

from edge.model.format import Group, Kind, ModelData


@dataclass(frozen=True)
class Stage:
    switch: str | None
    """Its name in config.h, after EDGE_WITH_. None if every library has it."""
    used_by: Callable[[ModelData], object]
    sources: dict[str, str | None]
    """Each file's stem, and its heading in `edge bench`. A helper has none: its time goes to
    whichever stage called it."""


def _uses(group: Group) -> Callable[[ModelData], bool]:
    return lambda model: any(groups & group for groups in model.groups)


STAGES = (
    Stage(
        None,
        lambda _: True,
        {"input": "input", "alarm": "alarm", "pipeline": "other", "trees": "classifier"},
    ),
    Stage(
        "INPUT_STAGE",
        lambda model: model.extension,
        {"gaps": "input", "resample": "input", "contact": "input"},
    ),
    Stage(
        "RELATIVE",
        lambda model: model.has_relative,
        {
            "relative": "relative",
            "baseline": "relative",
            "power": "rhythm",
            "rhythm": "rhythm",
            "saved": None,
        },
    ),
    Stage("FORMAT3", lambda model: model.levels, {"stuck": "input", "steadiness": "rhythm"}),
    Stage("FORMAT4", lambda model: model.format4, {"muscle": "muscle", "novelty": "rhythm"}),
    Stage("SIDES", lambda model: model.sides, {"side": "relative"}),
    Stage(
        "WIDE",
        lambda model: model.wide_rate_hz,
        {
            "wide": "other",
            "format1": "input",
            "filter": "filter",
            "trend": "trend",
            "curve": "curve",
            "gate": "gate",
            "windows": "features",
        },
    ),
    Stage("HJORTH", _uses(Group.HJORTH), {"moments": "features"}),
    Stage("HIGUCHI", _uses(Group.HIGUCHI), {"moments": "features"}),
    Stage("SHAPE", _uses(Group.SHAPE), {"moments": "features"}),
    Stage("SPECTRUM", _uses(Group.SPECTRUM), {"spectrum": "features", "fft": None}),
    Stage("LONG_WINDOWS", lambda model: any(model.groups[2:]), {}),
    Stage("NETWORK", lambda model: model.classifier == Kind.NETWORK, {"network": "classifier"}),
)

SWITCHES = tuple(stage.switch for stage in STAGES if stage.switch)
HEADINGS = {stem: heading for stage in STAGES for stem, heading in stage.sources.items()}


def switches_for(model: ModelData, updatable: bool) -> set[str]:
    """With `updatable`, also those of any other model with the same kind of classifier."""
    used = {stage.switch for stage in STAGES if stage.switch and stage.used_by(model)}
    if not updatable:
        return used
    if model.classifier == Kind.NETWORK:
        return used | {"INPUT_STAGE"}
    return set(SWITCHES) - {"NETWORK"}


def left_out(switches: set[str]) -> set[str]:
    """The stems of the sources that a library with only these switches has no use for."""
    kept = [stage for stage in STAGES if stage.switch is None or stage.switch in switches]
    return set(HEADINGS) - {stem for stage in kept for stem in stage.sources}
