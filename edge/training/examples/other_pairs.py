"""Each seizure as other pairs of electrodes saw it. A wearable seldom sits on the best."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.model.frames import FRAME_S, OUTLIER, has
from edge.native.runtime import Model
from edge.recordings.channels import candidate_pairs
from edge.scoring.labels import POSITIVE
from edge.scoring.timeline import Piece
from edge.training.tracks import Part, Rows, Runner, Track

PAIRS_A_SEIZURE, MOST_FILES = 3, 400
_BEFORE_S = 120


def _around_first_seizure(piece: Piece) -> Piece:
    onset_s, end_s = piece.seizures[0].onset_s, piece.seizures[0].end_s
    first, end = (piece.first + round(at_s / FRAME_S) for at_s in (onset_s - _BEFORE_S, end_s))
    return replace(piece, first=max(first, piece.first), end=min(end + 1, piece.end))


def _shows_it(track: Track) -> bool:
    """The signal stands above its baseline for half of the seizure's first minute."""
    is_outlier = has(track.records, OUTLIER)[track.labels == POSITIVE]
    return 2 * int(is_outlier.sum()) > len(is_outlier)


def on_other_pairs(
    model: Model, part: Part, runner: Runner, random: np.random.Generator
) -> list[Track]:
    """Each file's first seizure and the minutes before it, on some pairs that show it."""
    timelines = [(timeline, timeline.within(spans)) for timeline, spans in part]
    files = [(t, pieces, piece) for t, pieces in timelines for piece in pieces if piece.seizures]
    found: list[Track] = []
    for index in sorted(random.permutation(len(files))[:MOST_FILES]):
        timeline, pieces, piece = files[index]
        own = piece.entry.options(runner.options).channel
        pairs = [p for p in candidate_pairs(piece.entry.open(runner.options).labels) if p != own]
        for pair in random.permutation(pairs)[:PAIRS_A_SEIZURE].tolist() if own else ():
            # A pair may be broken, or missing from the file that lends the baseline.
            with suppress(EdgeError), reporting(notify=lambda _: None):
                track = runner.on_channel(pair).track_of_piece(
                    model, timeline, _around_first_seizure(piece), pieces, Rows("features")
                )
                found += [track] if _shows_it(track) else []
    return found
