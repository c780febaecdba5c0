"""Whether a clip gives the frames that its board had, and if not, why."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from edge.common.console import warn
from edge.common.errors import EdgeError
from edge.native.board_replay import as_held, counts_of, digests_agree, from_the_board
from edge.native.runtime import Model, data_of
from edge.recordings.board_run import BoardRun
from edge.recordings.recording import Signal
from edge.recordings.side import side_values
from edge.reference.release_1_3 import frames_of_release_1_3

Standing = Literal["exact", "outdated", "changed", "other model"]


def _is_as_release_1_3(held: Model, run: BoardRun, signal: Signal) -> bool:
    data, counts = data_of(held), counts_of(held, run, signal)
    with suppress(EdgeError):
        if data.format4:
            steps, sides = [(0, 0), *run.steps], side_values(signal)
            return digests_agree(frames_of_release_1_3(data, run.state, counts, steps, sides), run)
    return False


def standing_of(model: Model, run: BoardRun, signal: Signal, path: Path) -> Standing:
    """Whether those are the board's own frames. It warns if they should be, and are not."""
    if (held := as_held(model, run)).id != run.model_id:
        return "other model"
    if (found := from_the_board(held, run, signal, None)) and digests_agree(found[0], run):
        return "exact"
    if found and _is_as_release_1_3(held, run, signal):
        warn(
            f"{path} is from firmware of release 1.3, whose alarm lost evidence after each loss of"
            " signal. The clip is whole, and is run with the corrected alarm, so it may warn sooner"
            " than the board did. The wearable needs updating: flash firmware from this release."
        )
        return "outdated"
    warn(
        f"{path} does not give the frames that its board had. Has it been changed, or is it read"
        " with --rate or --unit?"
    )
    return "changed"
