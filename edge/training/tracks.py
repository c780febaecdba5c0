"""Running the core along each patient's clock, as a device that is never switched off would."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from edge.common.arrays import Array, Bools, Floats
from edge.common.console import progress
from edge.model.design import scoring_rules
from edge.model.frames import FRAME_S, GATE_OPEN, MISSING, has
from edge.native.runtime import Model, data_of, push_for_rows, row_width
from edge.recordings.counts import count_blocks
from edge.recordings.files import open_signal
from edge.recordings.recording import ReadOptions
from edge.reference.pipeline import RESTART_FRAMES
from edge.scoring.labels import NEGATIVE, POSITIVE, frame_labels
from edge.scoring.outcome import Outcome
from edge.scoring.timeline import Piece, Spans, Timeline
from edge.training import cache

Part = list[tuple[Timeline, Spans]]
"""Some of the time of some patients."""


@dataclass(frozen=True)
class Rows:
    """A request for the classifier's input on labelled, open frames."""

    kind: str
    """"features" or "signal"."""
    strides: tuple[int, int] = (1, 1)
    """Every so many negative frames, and positive ones."""


@dataclass(frozen=True, eq=False)
class Track:
    timeline: Timeline
    time_s: Floats
    recorded: Bools
    """False for the frames of no signal that stand for a gap."""
    records: Array
    labels: Array
    rows: Array
    row_labels: Array

    def outcome(self, spans: Spans, model: Model) -> Outcome:
        """Cut down to `spans`, and the time before them that can still hold a warning."""
        counted = np.zeros(len(self.time_s), bool)
        for first, end in np.searchsorted(self.time_s - FRAME_S, np.reshape(spans, (-1, 2))):
            counted[first:end] = self.recorded[first:end]
        inside = np.flatnonzero(counted) if counted.any() else np.zeros(1, int)
        cut = slice(max(inside[0] - 2 * longest_gap(model), 0), inside[-1] + 1)
        arrays: tuple[Array, ...] = (
            self.time_s,
            counted,
            self.labels,
            self.records["flags"],
            self.records["score"],
        )
        time_s, counted, labels, flags, scores = (array[cut].copy() for array in arrays)
        seizures, scale = self.timeline.scored_in(spans), data_of(model).score_scale
        return Outcome(self.timeline, seizures, time_s, counted, labels, flags, scores, scale)


def longest_gap(model: Model) -> int:
    """After this many frames of no signal, more of them change nothing."""
    data = data_of(model)
    return data.warning_frames + data.gap_frames + data.history_frames + RESTART_FRAMES


def _run_piece(
    model: Model,
    state: bytes | None,
    piece: Piece,
    options: ReadOptions,
    kind: str | None,
    keep: Bools,
) -> dict[str, Array]:
    """`keep` has an entry for each frame of the gap before the piece, and of the piece."""
    data, stream = data_of(model), model.stream(state)
    length, gap = data.frame_samples, len(keep) - (piece.end - piece.first)
    records = [stream.push(np.full(gap * length, MISSING, np.int32)).records]
    rows, done = [np.zeros((0, row_width(data, kind)), np.int16)], gap
    start, stop = ((frame - piece.zero) * length for frame in (piece.first, piece.end))
    for counts in count_blocks(open_signal(piece.entry.path, options), data, start, stop):
        found, open_rows = push_for_rows(stream, counts, kind)
        rows.append(open_rows[keep[done : done + len(found)][has(found, GATE_OPEN)]])
        records.append(found)
        done += len(found)
    saved = np.frombuffer(stream.save(), np.uint8)
    return {"records": np.concatenate(records), "rows": np.concatenate(rows), "state": saved}


@dataclass(frozen=True)
class Runner:
    options: ReadOptions
    cache_folder: Path | None = field(default_factory=cache.frames_folder)

    def _piece(
        self, model: Model, state: bytes | None, piece: Piece, kind: str | None, keep: Bools
    ) -> dict[str, Array]:
        job = (model, state, piece, piece.entry.options(self.options), kind, keep)
        if self.cache_folder is None or len(keep) < 240:  # a short clip is quicker to run
            return _run_piece(*job)
        content = cache.file_digest(self.cache_folder, piece.entry.path)
        place = (piece.first - piece.zero, piece.end - piece.zero)
        key = cache.digest(
            cache.code_digest(), model.id, state, content, place, *job[3:5], keep.tobytes()
        )
        return cache.cached(self.cache_folder, key, lambda: _run_piece(*job))

    def track(
        self, model: Model, timeline: Timeline, spans: Spans, rows: Rows | None = None
    ) -> Track:
        """Only the signal inside `spans` is read. The rest is a gap, as between files."""
        task, rules = scoring_rules(data_of(model))
        state, reached, parts = None, None, []
        for piece in timeline.within(spans):
            gap = 0 if reached is None else min(piece.first - reached, longest_gap(model))
            numbers = np.concatenate(
                [np.arange(gap) + (reached or 0), np.arange(piece.first, piece.end)]
            )
            time_s = (numbers + 1) * FRAME_S
            labels = frame_labels(timeline, time_s, task, rules)
            keep = np.zeros(len(numbers), bool)
            since_full = numbers + 1 - piece.zero - data_of(model).history_frames
            for label, stride in zip(
                (NEGATIVE, POSITIVE), rows.strides if rows else (), strict=False
            ):
                keep |= (labels == label) & (since_full % stride == 0)
            found = self._piece(model, state, piece, rows.kind if rows else None, keep)
            row_labels = labels[keep & has(found["records"], GATE_OPEN)]
            recorded = np.arange(len(numbers)) >= gap
            parts.append((time_s, recorded, found["records"], labels, found["rows"], row_labels))
            state, reached = found["state"].tobytes(), piece.end
        return Track(timeline, *(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def tracks(self, model: Model, part: Part, what: str, rows: Rows | None = None) -> list[Track]:
        jobs = [delayed(self.track)(model, timeline, spans, rows) for timeline, spans in part]
        return list(
            progress(Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), what)
        )

    def _outcome(self, model: Model, timeline: Timeline, fed: Spans, spans: Spans) -> Outcome:
        return self.track(model, timeline, fed).outcome(spans, model)

    def outcomes(self, model: Model, part: Part, before: Part, what: str) -> list[Outcome]:
        """What the model does on `part`, having also worn the same patients' time in `before`."""
        worn = {id(timeline): spans for timeline, spans in before}
        jobs = [
            delayed(self._outcome)(model, t, join_spans(spans, worn.get(id(t), ())), spans)
            for t, spans in part
        ]
        return list(
            progress(Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), what)
        )


def join_spans(*many: Spans) -> Spans:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(span for spans in many for span in spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return tuple(joined)
