"""A model.edge as a self-contained C library, with only the stages that the model uses."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.common.bundled import bundled
from edge.compiler.generate import Optimize, score_function
from edge.compiler.render import render
from edge.model.format import Group, Kind, ModelData, encode
from edge.model.trees import decode_forest
from edge.native.runtime import Model, array_bytes, data_of, state_bytes

LIBRARY_FILES = (
    "CMakeLists.txt",
    "example.c",
    *(
        f"src/{name}.c"
        for name in ("embedded", "compiled", "trees", "network", "moments", "spectrum")
    ),
)
_MOMENTS = ("HJORTH", "HIGUCHI", "SHAPE")
_OPTIONAL_SOURCES = {
    "trees.c": ("TREES",),
    "trees_walk.h": ("TREES",),
    "network.c": ("NETWORK",),
    "network_dot.h": ("NETWORK",),
    "moments.c": _MOMENTS,
    "moments_sums.h": _MOMENTS,
    "spectrum.c": ("SPECTRUM",),
}


def _stages(model: ModelData, updatable: bool) -> dict[str, bool]:
    network = model.classifier == Kind.NETWORK
    stages = {"TREES": model.classifier == Kind.TREES, "NETWORK": network}
    for group in Group:
        stages[str(group.name)] = any(groups & group for groups in model.groups)
    stages["LONG_WINDOWS"] = any(model.groups[2:])
    return {s: used or (updatable and not network and s != "NETWORK") for s, used in stages.items()}


def write_library(model: Model, folder: Path, optimize: Optimize, updatable: bool = False) -> None:
    """With `updatable`, it can also open other models of its family: trees, or networks."""
    data, function = replace(data_of(model), notes={}), None
    if data.classifier == Kind.TREES and optimize == "speed":
        function = score_function(decode_forest(data.tables), "speed")
        data = replace(data, classifier=Kind.COMPILED, tables=b"")
    stages, core = _stages(data, updatable), bundled("csrc")
    files = {"include/edge/edge.h": (core / "include/edge/edge.h").read_text()}
    for source in sorted((core / "src").iterdir()):
        needed_by = _OPTIONAL_SOURCES.get(source.name)
        if needed_by is None or any(stages[stage] for stage in needed_by):
            files[f"src/{source.name}"] = source.read_text()
    files["src/config.h"] = render("config.h", stages=stages)
    files["src/embedded.c"] = render(
        "embedded.c",
        words=np.frombuffer(encode(data, model.id), "<u2").tolist(),
        compiled=function is not None,
        arrays=array_bytes(model),
    )
    if function:
        files["src/compiled.c"] = render("compiled.c", function=function)
    files["include/edge/model.h"] = render(
        "model.h", model=data, id=model.id, arrays=array_bytes(model), state=state_bytes(model)
    )
    sources = sorted(name for name in files if name.endswith(".c"))
    files["CMakeLists.txt"] = render("CMakeLists.txt", sources=sources)
    files["example.c"] = render("example.c")
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
