"""Running the core along each patient's clock.

A model with the wide-band stages runs as a device that is never switched off would, since its
baseline takes hours. A detector on relative features starts afresh in each file, as `edge run`
does; or in a wearable's clip, from where the board stood.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import edge.recordings
from edge.common import cache
from edge.common.arrays import Array, Bools, Floats
from edge.common.bundled import bundled
from edge.common.console import progress
from edge.model.design import scoring_rules
from edge.model.format import Family, ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, MISSING, has
from edge.native.board_replay import from_the_board
from edge.native.runtime import Model, data_of, pusher, replay_alarm, row_width
from edge.recordings.counts import count_blocks
from edge.recordings.files import files_of
from edge.recordings.joined import joined_run
from edge.recordings.recording import ReadOptions
from edge.recordings.side import side_values
from edge.reference.pipeline import RESTART_FRAMES
from edge.scoring.labels import (
    NEGATIVE,
    POSITIVE,
    frame_labels,
    onset_labels,
    training_labels,
    unsure_frames,
)
from edge.scoring.outcome import Outcome
from edge.scoring.timeline import Piece, Spans, Timeline, join_spans

BASELINE_S, LEAD_IN_S = 30, 60

Part = list[tuple[Timeline, Spans]]
"""Some of the time of some patients."""

Scores = Callable[[Array], Array]
"""Takes frames, and gives a score for each in place of the classifier's."""


@dataclass(frozen=True)
class Rows:
    """A request for the classifier's input on labelled, open frames."""

    kind: str
    """"features" or "signal"."""
    strides: tuple[int, int] = (1, 1)
    """Every so many negative frames, and positive ones."""
    every_frame: bool = False
    """Those that are not to be learnt from too."""


@dataclass(frozen=True, eq=False)
class Track:
    timeline: Timeline
    time_s: Floats
    recorded: Bools
    """False for the frames of no signal that stand for a gap."""
    records: Array
    labels: Array
    """For training."""
    rows: Array
    row_labels: Array
    starts_s: tuple[float, ...] = ()
    """Where the stream began afresh."""
    borrowers: tuple[Piece, ...] = ()
    """The pieces that took their baseline from others."""

    def outcome(self, spans: Spans, model: Model) -> Outcome:
        """Cut down to `spans`, and the time before them that can still hold a warning."""
        counted = np.zeros(len(self.time_s), bool)
        for first, end in np.searchsorted(self.time_s - FRAME_S, np.reshape(spans, (-1, 2))):
            counted[first:end] = self.recorded[first:end]
        counted &= ~unsure_frames(self.timeline, self.time_s, *scoring_rules(data_of(model)))
        inside = np.flatnonzero(counted) if counted.any() else np.zeros(1, int)
        cut = slice(max(inside[0] - 2 * longest_gap(model), 0), inside[-1] + 1)
        time_s, pieces = self.time_s[cut].copy(), self.timeline.within(spans)
        return Outcome(
            timeline=self.timeline,
            seizures=self.timeline.scored_in(spans),
            time_s=time_s,
            counted=counted[cut].copy(),
            labels=frame_labels(self.timeline, time_s, *scoring_rules(data_of(model))),
            flags=self.records["flags"][cut].copy(),
            scores=self.records["score"][cut].copy(),
            score_scale=data_of(model).score_scale,
            pieces=pieces,
            restarts=tuple(np.searchsorted(time_s, self.starts_s, "right").tolist()),
            borrowed=sum(any(p.entry is b.entry for p in pieces) for b in self.borrowers),
            two_levels=bool(data_of(model).levels),
        )


def longest_gap(model: Model) -> int:
    """After this many frames of no signal, more of them change nothing."""
    data = data_of(model)
    return data.warning_frames + data.gap_frames + data.history_frames + RESTART_FRAMES


@functools.cache
def _code_digest() -> str:
    """Of the code between a file and its frames, so that an upgrade finds nothing stale."""
    readers = sorted(Path(edge.recordings.__file__).parent.rglob("*.py"))
    return cache.digest(*(path.read_bytes() for path in (bundled("edge_host.so"), *readers)))


def _starts_afresh(model: ModelData) -> bool:
    return model.family == Family.RELATIVE


@dataclass(frozen=True)
class _Stream:
    """Where a stream has got to."""

    state: bytes | None = None
    frames: int = 0


@dataclass(frozen=True)
class _Job:
    model: Model
    stream: _Stream
    piece: Piece
    options: ReadOptions
    kind: str | None
    keep: Bools
    """An entry for each frame of the gap before the piece, and of the piece."""


def _run_piece(job: _Job) -> dict[str, Array]:
    data, stream, piece = data_of(job.model), job.model.stream(job.stream.state), job.piece
    gap = len(job.keep) - (piece.end - piece.first)
    at_gap, at_piece, at_end = (
        data.samples_in(job.stream.frames + frames) for frames in (0, gap, len(job.keep))
    )
    records = [stream.push(np.full(at_piece - at_gap, MISSING, np.int32)).records]
    rows, done = [np.zeros((0, row_width(data, job.kind)), np.int16)], gap
    start, signal = data.samples_in(piece.first - piece.zero), piece.entry.signal(job.options)
    sides = side_values(signal, piece.first - piece.zero, piece.end - piece.zero)
    push = pusher(stream, job.kind, sides, job.stream.frames + gap)
    for counts in count_blocks(signal, data, start, start + at_end - at_piece):
        found, open_rows = push(counts)
        rows.append(open_rows[job.keep[done : done + len(found)][has(found, GATE_OPEN)]])
        records.append(found)
        done += len(found)
    saved = np.frombuffer(stream.save(), np.uint8)
    return {"records": np.concatenate(records), "rows": np.concatenate(rows), "state": saved}


def _from_the_board(job: _Job, follows_steps: bool) -> dict[str, Array] | None:
    piece, entry = job.piece, job.piece.entry
    if not (_starts_afresh(data_of(job.model)) and entry.parts):
        return None
    run, signal = joined_run(entry.parts), entry.signal(job.options)
    if not (found := from_the_board(job.model, run, signal, job.kind, follows_steps)):
        return None
    (records, rows), own = found, slice(piece.first - piece.zero, piece.end - piece.zero)
    keep = np.zeros(len(records), bool)
    keep[own] = job.keep
    return {"records": records[own], "rows": rows[keep[has(records, GATE_OPEN)]]}


def lead_in_for(piece: Piece, others: list[Piece]) -> list[Piece]:
    """For a file that begins in or just before a seizure: up to a minute of the same patient's
    files without one, from which to learn a baseline."""
    if not any(seizure.onset_s < BASELINE_S for seizure in piece.seizures):
        return []
    lent, wanted = [], round(LEAD_IN_S / FRAME_S)
    calm = [other for other in others if not (other.entry.seizures or other.entry.unsure)]
    for other in sorted(calm, key=lambda other: abs(other.first - piece.first)):
        if wanted:
            lent.append(replace(other, first=max(other.first, other.end - wanted)))
            wanted -= lent[-1].end - lent[-1].first
    return lent


def _wanted_rows(labels: Array, numbers: Array, rows: Rows | None) -> Bools:
    keep = np.full(len(labels), bool(rows and rows.every_frame))
    if rows:
        for label, stride in zip((NEGATIVE, POSITIVE), rows.strides, strict=True):
            keep |= (labels == label) & (numbers % stride == 0)
    return keep


@dataclass(frozen=True)
class Runner:
    options: ReadOptions
    cache_folder: Path | None = field(default_factory=cache.frames_folder)
    follows_steps: bool = True
    """A wearable's clips are run at the sensitivity that the board had."""

    def on_channel(self, channel: str) -> "Runner":
        return replace(self, options=replace(self.options, channel=channel))

    def _piece(
        self, model: Model, stream: _Stream, piece: Piece, kind: str | None, keep: Bools
    ) -> tuple[Array, Array, _Stream]:
        """The frames, the rows, and where the stream has then got to."""
        job = _Job(model, stream, piece, piece.entry.options(self.options), kind, keep)
        if found := _from_the_board(job, self.follows_steps):
            return found["records"], found["rows"], stream
        if self.cache_folder is None or piece.entry.in_memory or len(keep) < 240:
            found = _run_piece(job)  # a short clip is quicker to run than to look up
        else:
            files = [file for path, _ in piece.entry.files for file in files_of(path)]
            content = [(f.suffix.lower(), cache.file_digest(self.cache_folder, f)) for f in files]
            place = (piece.first - piece.zero, piece.end - piece.zero)
            asked = (place, job.options, kind, keep.tobytes())
            key = cache.digest(_code_digest(), bytes(model), stream.state, content, *asked)
            found = cache.cached(self.cache_folder, key, lambda: _run_piece(job))
        after = _Stream(found["state"].tobytes(), stream.frames + len(keep))
        return found["records"], found["rows"], after

    def _primed(self, model: Model, lead_in: list[Piece]) -> _Stream:
        stream = _Stream()
        for piece in lead_in:
            *_, stream = self._piece(
                model, stream, piece, None, np.zeros(piece.end - piece.first, bool)
            )
        return stream

    def _stretch(
        self,
        model: Model,
        timeline: Timeline,
        stream: _Stream,
        piece: Piece,
        gap: range,
        rows: Rows | None,
    ) -> tuple[Track, _Stream]:
        """A piece, after the frames of `gap` as lost samples."""
        data, numbers = data_of(model), np.r_[np.array(gap, int), piece.first : piece.end]
        time_s = (numbers + 1) * FRAME_S
        if _starts_afresh(data):
            labels = onset_labels(timeline, time_s)
        else:
            labels = training_labels(timeline, time_s, *scoring_rules(data))
        keep = _wanted_rows(labels, numbers + 1 - piece.zero - data.history_frames, rows)
        records, found, stream = self._piece(
            model, stream, piece, rows.kind if rows else None, keep
        )
        row_labels, recorded = labels[keep & has(records, GATE_OPEN)], numbers >= piece.first
        return Track(timeline, time_s, recorded, records, labels, found, row_labels), stream

    def track_of_piece(
        self, model: Model, timeline: Timeline, piece: Piece, others: list[Piece], rows: Rows | None
    ) -> Track:
        """For a model that starts afresh in each file. `others` may lend it a baseline."""
        lead_in = [] if piece.entry.parts else lead_in_for(piece, others)
        track, _ = self._stretch(
            model, timeline, self._primed(model, lead_in), piece, range(0), rows
        )
        track = replace(track, starts_s=(piece.first * FRAME_S,))
        if not lead_in:
            return track
        records = track.records  # no warning of the lead-in may reach into the file
        records["flags"] = replay_alarm(model, records["flags"], records["score"])[0]
        return replace(track, borrowers=(piece,))

    def track(
        self, model: Model, timeline: Timeline, spans: Spans, rows: Rows | None = None
    ) -> Track:
        """Only the signal inside `spans` is read. The rest is a gap, as between files."""
        pieces = timeline.within(spans)
        if _starts_afresh(data_of(model)):
            return _joined([self.track_of_piece(model, timeline, p, pieces, rows) for p in pieces])
        stream, reached, stretches = _Stream(), pieces[0].first, []
        for piece in pieces:
            gap = range(reached, min(piece.first, reached + longest_gap(model)))
            stretch, stream = self._stretch(model, timeline, stream, piece, gap, rows)
            stretches.append(stretch)
            reached = piece.end
        return _joined(stretches)

    def track_of_files(self, model: Model, timeline: Timeline, spans: Spans) -> Track:
        """For a model that starts afresh in each file: the whole files that reach into `spans`."""
        pieces, wanted = list(timeline.pieces), [piece.entry for piece in timeline.within(spans)]
        own = [piece for piece in pieces if any(piece.entry is entry for entry in wanted)]
        return _joined([self.track_of_piece(model, timeline, piece, pieces, None) for piece in own])

    def tracks(self, model: Model, part: Part, what: str, rows: Rows | None = None) -> list[Track]:
        jobs = [delayed(self.track)(model, timeline, spans, rows) for timeline, spans in part]
        return list(
            progress(Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), what)
        )

    def _outcome(
        self, model: Model, timeline: Timeline, worn: Spans, spans: Spans, scores: Scores | None
    ) -> Outcome:
        end_s = max(end for _, end in spans)
        earlier = tuple((start, min(end, end_s)) for start, end in worn if start < end_s)
        track = self.track(model, timeline, join_spans(spans, earlier))
        if scores:
            track.records["score"] = scores(track.records)
        return track.outcome(spans, model)

    def outcomes(
        self, model: Model, part: Part, before: Part, what: str, scores: Scores | None = None
    ) -> list[Outcome]:
        """What the model does on `part`, having also worn the same patients' time in `before`."""
        worn = {id(timeline): spans for timeline, spans in before}
        jobs = [
            delayed(self._outcome)(model, t, worn.get(id(t), ()), spans, scores)
            for t, spans in part
        ]
        return list(
            progress(Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), what)
        )


def _joined(tracks: list[Track]) -> Track:
    return Track(
        timeline=tracks[0].timeline,
        time_s=np.concatenate([track.time_s for track in tracks]),
        recorded=np.concatenate([track.recorded for track in tracks]),
        records=np.concatenate([track.records for track in tracks]),
        labels=np.concatenate([track.labels for track in tracks]),
        rows=np.concatenate([track.rows for track in tracks]),
        row_labels=np.concatenate([track.row_labels for track in tracks]),
        starts_s=tuple(start_s for track in tracks for start_s in track.starts_s),
        borrowers=tuple(piece for track in tracks for piece in track.borrowers),
    )
