"""What several calls do with their arguments."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from edge.common.cache import frames_folder, trim
from edge.common.errors import EdgeError, check_choice, import_extra, suggest
from edge.common.output import new_file
from edge.common.text import read_head
from edge.device.processor.toolchain import CPUS, Build
from edge.model.levels import at_sensitivity
from edge.native.runtime import BUILT_IN, Model, data_of, load_model, model_from

ModelLike: TypeAlias = Any
"""A path, `builtin:scalp-v3`, a Model, or a result that has one as `.model`."""

CROSS_TARGETS = ("cortex-m0plus", "cortex-m4", "cortex-m33", "cortex-m7", "rv32imc")


def as_model(model: ModelLike) -> Model:
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    found = getattr(model, "model", model)
    if not isinstance(found, Model):
        raise EdgeError(
            f"A {type(model).__name__} is not a model. Give a path, builtin:scalp-v3 or an"
            " edge.Model."
        )
    return found


def at_step(model: ModelLike, sensitivity: int) -> Model:
    """A model that gives, as it is, the frames that `model` gives at that step."""
    loaded = as_model(model)
    moved = at_sensitivity(data_of(loaded), sensitivity, name_of(model))
    return model_from(moved) if sensitivity else loaded


def name_of(model: ModelLike) -> str:
    return os.fspath(model) if isinstance(model, str | os.PathLike) else "The model"


def is_edge_model(model: Any) -> bool:
    """As opposed to a bare tree model, or a recording."""
    if not isinstance(model, str | os.PathLike):
        return isinstance(getattr(model, "model", model), Model)
    path = Path(model)
    if str(path).startswith(BUILT_IN) or path.is_dir() or path.suffix == ".edge":
        return True
    return read_head(path).startswith(b"EDGE")


def save_model(model: Model, path: str | os.PathLike[str], force: bool) -> None:
    with new_file(Path(path), force) as temporary:
        temporary.write_bytes(bytes(model))


def is_port(target: str, others: Sequence[str]) -> bool:
    if target in others:
        return False
    if "://" in target or os.sep in target or re.fullmatch(r"COM\d+", target, re.IGNORECASE):
        return True
    raise EdgeError(
        f"There is no target {target} for this. {suggest(target, others)} Or give a serial port or"
        " URL."
    )


def refuse_leaf_bits(leaf_bits: int, pipeline: Any) -> None:
    if leaf_bits != 16:
        raise EdgeError(
            f"{name_of(pipeline)} is a whole pipeline; --leaf-bits is for bare tree models. Leave"
            " it out."
        )


def refuse_cflags(cflags: str | Sequence[str], target: str) -> None:
    if cflags and target not in CROSS_TARGETS:
        raise EdgeError(
            f"Nothing is compiled for {target}, so --cflags would do nothing. Leave it out."
        )


def refuse_beside_elf(elf: object, has_other_choices: bool) -> None:
    if elf and has_other_choices:
        raise EdgeError(
            "With --elf nothing is compiled, and the processor comes from the file. Leave out"
            " --target, --compiler, --optimize and --cflags."
        )


def build_for(target: str, compiler: Any, optimize: Any, cflags: str | Sequence[str] = ()) -> Build:
    check_choice("target", target, list(CPUS))
    check_choice("compiler", compiler, ("clang", "gcc"))
    check_choice("choice of optimize", optimize, ("speed", "size"))
    try:
        flags = shlex.split(cflags) if isinstance(cflags, str) else cflags
    except ValueError as error:
        raise EdgeError(f"--cflags {cflags} cannot be split ({error}). Close each quote.") from None
    return Build(CPUS[target], compiler, optimize, tuple(flags))


@contextmanager
def workers(jobs: int | None, scheduler: str | None = None) -> Iterator[None]:
    from joblib import parallel_config

    with ExitStack() as stack:
        if scheduler:
            distributed = import_extra("distributed", "dask", "--scheduler")
            try:
                stack.enter_context(distributed.Client(scheduler, timeout=10))
            except (OSError, ValueError) as error:
                raise EdgeError(
                    f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
                ) from None
        backend = {"backend": "dask"} if scheduler else {}
        stack.enter_context(parallel_config(n_jobs=jobs or -1, **backend))
        if folder := frames_folder():
            stack.callback(trim, folder)
        yield
