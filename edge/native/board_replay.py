"""The very frames that a board had, from the clip of an event that it kept."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.model.sampling import adapted
from edge.native.runtime import Model, data_of, model_from, pusher
from edge.recordings.board_run import BoardRun, read_board_run
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Signal
from edge.recordings.side import side_values


def model_on_board(model: Model, run: BoardRun) -> Model | None:
    """`model` as the board held it. None if the board held another."""
    if model.id == run.model_id:
        return model
    with suppress(EdgeError):
        if (held := model_from(adapted(data_of(model), run.sampling))).id == run.model_id:
            return held
    return None


def digests_agree(records: Array, run: BoardRun) -> bool:
    """The recorder's digest takes in every word of every frame."""
    digest = run.digests[0][1]
    for (first, _), (end, expected) in pairwise(run.digests):
        for word in np.frombuffer(records[first:end].tobytes(), "<u4").tolist():
            digest = (digest ^ word) * 0x9E3779B1 % 2**32
        if digest != expected:
            return False
    return True


def run_from_state(
    held: Model, run: BoardRun, counts: Counts, sides: Array, kind: str | None = None
) -> tuple[Array, Array]:
    """The frames, and the rows that `kind` asks for."""
    stream = held.stream(run.state)
    push, parts, at = pusher(stream, kind, sides), [], 0
    for frame, step in run.steps:
        end = data_of(held).samples_in(frame)
        parts.append(push(counts[at:end]))
        stream.set_sensitivity(step)
        at = end
    parts.append(push(counts[at:]))
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def as_on_board(
    model: Model, path: Path, signal: Signal, kind: str | None
) -> tuple[Array, Array] | None:
    """The same for a recording. None unless it is a clip from a board that held this model."""
    if not (run := read_board_run(path)) or not (held := model_on_board(model, run)):
        return None
    counts = np.concatenate(list(count_blocks(signal, data_of(held))))
    for first, end, value in run.exact:
        counts[first:end] = value
    with suppress(EdgeError):
        records, rows = run_from_state(held, run, counts, side_values(signal), kind)
        if digests_agree(records, run):
            return records, rows
    warn(
        f"{path} does not give the frames that its board had, so it is run afresh. Has it been"
        " changed, or is it read with --rate or --unit?"
    )
    return None
