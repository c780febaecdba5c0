"""What several commands do with their flags."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge.common.console import printable
from edge.common.errors import EdgeError, import_extra, suggest
from edge.common.output import to_json
from edge.common.text import read_head

if TYPE_CHECKING:
    from edge.native.runtime import Model
    from edge.recordings.recording import ReadOptions

CROSS_TARGETS = ("cortex-m0plus", "cortex-m4", "rv32imc")


def report(as_json: bool, result: dict[str, Any], *lines: str) -> None:
    print(to_json(result) if as_json else printable("\n".join(filter(None, lines))), flush=True)


def table(rows: Sequence[Sequence[object]]) -> str:
    """The first column is text, and the others are numbers."""
    cells = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join("  ".join(row).rstrip() for row in aligned)


def read_options(
    channel: str | None, rate: float | None, unit: str | None, model: "Model | None" = None
) -> "ReadOptions":
    """With a model, the channel that it was trained on is the usual one."""
    from edge.native.runtime import data_of
    from edge.recordings.recording import ReadOptions, unit_in_microvolts

    scale = None if unit is None else unit_in_microvolts(unit)
    if unit is not None and scale is None:
        scale = float(unit) if re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d)?", unit) else 0
        if not scale:
            raise EdgeError(
                f"--unit {unit} is not understood. Give uV, mV, V, or the microvolts in one count."
            )
    usual = data_of(model).notes.get("channel") if model else None
    return ReadOptions(channel, rate, scale, usual if isinstance(usual, str) else None)


def is_edge_model(path: Path) -> bool:
    return path.is_dir() or path.suffix == ".edge" or read_head(path).startswith(b"EDGE")


def is_port(target: str, others: Sequence[str]) -> bool:
    if target in others:
        return False
    if "://" in target or os.sep in target or re.fullmatch(r"COM\d+", target, re.IGNORECASE):
        return True
    raise EdgeError(
        f"There is no target {target} for this. {suggest(target, others)} Or give a serial port or"
        " URL."
    )


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    from joblib import parallel_config

    from edge.training.cache import frames_folder, trim

    with ExitStack() as stack:
        if scheduler:
            distributed = import_extra("distributed", "dask", "--scheduler")
            try:
                stack.enter_context(distributed.Client(scheduler, timeout=10))
            except (OSError, ValueError) as error:
                raise EdgeError(
                    f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
                ) from None
        stack.enter_context(
            parallel_config(n_jobs=jobs or -1, **({"backend": "dask"} if scheduler else {}))
        )
        if folder := frames_folder():
            stack.callback(trim, folder)
        yield
