"""Running the clip of an event from where its board stood. With the board's own model, that gives
the very frames that it had."""

import zlib
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from edge.common.arrays import Array, Counts
from edge.common.errors import EdgeError
from edge.model.format import Family
from edge.model.sampling import adapted
from edge.model.state import state_fields
from edge.native.runtime import Model, Stream, data_of, model_from, pusher, state_bytes
from edge.recordings.board_run import BoardRun
from edge.recordings.counts import count_blocks
from edge.recordings.recording import Signal
from edge.recordings.side import side_values

_IN_SCORES = ("evidence", "last_score")


def as_held(model: Model, run: BoardRun) -> Model:
    """As that board would hold it."""
    with suppress(EdgeError):
        return (
            model if model.id == run.model_id else model_from(adapted(data_of(model), run.sampling))
        )
    return model


def counts_of(held: Model, run: BoardRun, signal: Signal) -> Counts:
    counts = np.concatenate(list(count_blocks(signal, data_of(held))))
    for first, end, value in run.exact:
        counts[first:end] = value
    return counts


def digests_agree(records: Array, run: BoardRun) -> bool:
    """The recorder's digest takes in every word of every frame."""
    digest = run.digests[0][1]
    for (first, _), (end, expected) in pairwise(run.digests):
        for word in np.frombuffer(records[first:end].tobytes(), "<u4").tolist():
            digest = (digest ^ word) * 0x9E3779B1 % 2**32
        if digest != expected:
            return False
    return True


def _lent(held: Model, state: bytes, cleared: tuple[str, ...]) -> bytes:
    """The board's state, as one of another model with the same stages."""
    lent = bytearray(state[:-4])
    for field in state_fields(data_of(held)):
        if field.name == "model_id" or field.name in cleared:
            value = held.id if field.name == "model_id" else 0
            lent[field.offset : field.offset + 4] = value.to_bytes(4, "little")
    return bytes(lent) + zlib.crc32(lent).to_bytes(4, "little")


def _start(held: Model, run: BoardRun, cleared: tuple[str, ...]) -> Stream:
    """A model with other stages takes only the baseline."""
    if held.id == run.model_id:
        return held.stream(run.state)
    baseline_alone = held.recover(run.state)
    with suppress(EdgeError):
        if len(run.state) == state_bytes(held):
            return held.stream(_lent(held, run.state, cleared))
    return baseline_alone


def run_from_state(
    held: Model,
    run: BoardRun,
    counts: Counts,
    sides: Array,
    kind: str | None = None,
    cleared: tuple[str, ...] = (),
) -> tuple[Array, Array]:
    """The frames, and the rows that `kind` asks for. The state may have an older step of
    sensitivity than its first frame, which is at 0 unless the clip says otherwise."""
    stream = _start(held, run, cleared)
    push, parts, at = pusher(stream, kind, sides), [], 0
    for frame, step in [(0, 0), *run.steps] if data_of(held).levels else []:
        end = data_of(held).samples_in(frame)
        parts.append(push(counts[at:end]))
        stream.set_sensitivity(step)
        at = end
    parts.append(push(counts[at:]))
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def from_the_board(
    model: Model, run: BoardRun, signal: Signal, kind: str | None, follows_steps: bool = True
) -> tuple[Array, Array] | None:
    """The same for a recording, and any model. None if the board's state is of no use to it."""
    held = as_held(model, run)
    if held.id != run.model_id and data_of(held).family != Family.RELATIVE:
        return None
    counts, sides = counts_of(held, run, signal), side_values(signal)
    run = run if follows_steps else replace(run, steps=[])
    with suppress(EdgeError):
        found = run_from_state(held, run, counts, sides, kind)
        if held.id == run.model_id or digests_agree(found[0], run):
            return found
        # Another classifier has scores of its own scale.
        return run_from_state(held, run, counts, sides, kind, _IN_SCORES)
    return None
