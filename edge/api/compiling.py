"""edge.compile_model"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.api.recordings import PathLike
from edge.api.shared import as_model, is_edge_model, name_of, refuse_leaf_bits
from edge.common.console import reporting
from edge.common.errors import EdgeError, check_choice
from edge.common.output import new_folder
from edge.common.public import public
from edge.common.results import Result, attached, optional
from edge.common.words import counted, lines
from edge.compiler.library import library_files, write_libraries
from edge.native.runtime import Model, data_of


@dataclass(frozen=True)
class CompiledModel:
    id: str
    output: str
    error_bound: float | None


def _accuracy(output: str, bound: float | None) -> str | None:
    if bound is None:
        return None
    error = f"the error in {output} is at most {bound:.2g}"
    return f"Every branch is exact, and {error}, against the trees summed exactly."


@dataclass(frozen=True)
class Library(CompiledModel, Result):
    """`id`, `output` and `error_bound` are those of its first model."""

    models: dict[str, CompiledModel] | None = optional()
    _folder: Path = attached()

    def __str__(self) -> str:
        headers = ", ".join(f"edge/{name}.h" for name in self.models or ["model"])
        return lines(
            f"Wrote a C library to {self._folder}, for CMake, Zephyr, ESP-IDF, PlatformIO and"
            f" Arduino. Include {headers}, and start from example.c.",
            *(_accuracy(m.output, m.error_bound) for m in (self.models or {"": self}).values()),
        )


@dataclass(frozen=True)
class CompiledTrees(Result):
    trees: int
    outputs: int
    features: int
    output: str
    leaf_bits: int
    scale: float
    error_bound: float
    """Against the model's trees, summed exactly."""
    checked_against: str | None
    """The library whose own `predict` was compared with, if it is installed."""
    checked_rows: int
    largest_difference: float | None
    changed_classes: int | None
    """Of the checked rows. None if there was no check, or the model has no classes."""
    _stem: Path = attached()
    _input: str = attached()

    def _classes(self) -> str | None:
        if self.changed_classes is not None:
            return f"The class changes on {self.changed_classes:,} of those rows."
        if self.leaf_bits == 16:
            return None
        if self.checked_against:
            return "The model has no single class to give, so no changes of class were counted."
        return "So it is not known how many classes the 8-bit leaves change."

    def __str__(self) -> str:
        leaves = " and 8-bit leaves" if self.leaf_bits == 8 else ""
        check = "It was not checked against its own library, which is missing or cannot open it."
        if self.checked_against:
            check = (
                f"On {self.checked_rows:,} rows at its thresholds, it is within"
                f" {self.largest_difference:.2g} of {self.checked_against}'s own predictions."
            )
        return lines(
            f"Wrote {self._stem}.c and .h: {self.trees} trees on {self.features} {self._input}"
            f" features, with {counted(self.outputs, 'output')}{leaves}.",
            _accuracy(self.output, self.error_bound),
            check,
            self._classes(),
        )


def _described(model: Model) -> CompiledModel:
    notes = data_of(model).notes
    bound = notes.get("error_bound")
    bound = bound if isinstance(bound, float) else None
    return CompiledModel(f"{model.id:08x}", str(notes.get("output", "log-odds")), bound)


def _compile_bare(
    model: Any, folder: Path, name: str, optimize: Any, input: Any, leaf_bits: int, force: bool
) -> CompiledTrees:
    from edge.compiler.standalone import compile_trees

    found = compile_trees(
        model, folder, name=name, optimize=optimize, input=input, leaf_bits=leaf_bits, force=force
    )
    return CompiledTrees(**found, _stem=folder / name, _input=input)


@public
def compile_model(
    model: Any,
    output: PathLike,
    *,
    name: str | Sequence[str] = (),
    optimize: Any = "speed",
    input: str = "int16",
    leaf_bits: int = 16,
    force: bool = False,
) -> Library | CompiledTrees:
    """Writes a model as a C library, or a bare tree model as two C files.

    Args:
        model: A path, `builtin:scalp-v3`, a Model, a result that has one, or a bare tree model. A
            list of models gives one library, in which they share the core.
        output: The folder to write.
        name: Of the header, functions and macros. Give one for each model of a list.
        leaf_bits: For a bare tree model. 8 takes less flash, and may change some classes.
    """
    check_choice("choice of optimize", optimize, ("speed", "size"))
    models = list(model) if isinstance(model, list | tuple) else [model]
    names, folder = [name] if isinstance(name, str) else list(name), Path(output)
    with reporting():
        if len(names) != len(models) and (names or len(models) != 1):
            raise EdgeError("Give each model a name of its own, with --name, in the same order.")
        if bare := [each for each in models if not is_edge_model(each)]:
            if len(models) > 1:
                raise EdgeError(f"{name_of(bare[0])} is a bare tree model. Compile it by itself.")
            stem = names[0] if names else "edge_trees"
            return _compile_bare(bare[0], folder, stem, optimize, input, leaf_bits, force)
        if input != "int16":
            raise EdgeError(
                f"{name_of(models[0])} is a whole pipeline; --input is for bare tree models. Leave"
                " it out."
            )
        refuse_leaf_bits(leaf_bits, models[0])
        if names == ["edge_trees"]:  # the name that bare trees have by default
            names = []
        loaded = [as_model(each) for each in models]
        with new_folder(folder, force, library_files(folder)) as stage:
            write_libraries(list(zip(names or ["model"], loaded, strict=True)), stage, optimize)
    each = {n: _described(m) for n, m in zip(names, loaded, strict=False)}
    return Library(**vars(_described(loaded[0])), models=each or None, _folder=folder)
