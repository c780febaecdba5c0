"""Stretches of the training data as microvolts, from which more of it is made up."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, sosfilt

from edge.common.arrays import Floats
from edge.model.frames import FRAME_S
from edge.recordings.counts import resampled
from edge.recordings.recording import ReadOptions, Seizure
from edge.scoring.timeline import Piece, join_spans, without
from edge.training.tracks import Part, lead_in_for

RATE_HZ = 128
_BEFORE_S, _LEAST_BEFORE_S, _INTO_SEIZURE_S = 70, 15, 80
_CLEAR_BEFORE_S, _CLEAR_AFTER_S = 10, 120
_CALM_S, _LEAST_CALM_S = 100, 20

# Hum must go before a change of speed moves it into the band of the features.
_BAND = np.vstack(
    [butter(1, 0.1, "high", fs=RATE_HZ, output="sos"), butter(8, 38, fs=RATE_HZ, output="sos")]
)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Background that runs into a seizure or a made-up event, which lasts to its end."""

    microvolts: Floats
    onset_s: float
    person: str

    @property
    def seizure(self) -> Seizure:
        return Seizure(self.onset_s, len(self.microvolts) / RATE_HZ)


def _cut(piece: Piece, start_s: float, end_s: float) -> Piece:
    first, end = (piece.first + round(at_s / FRAME_S) for at_s in (start_s, end_s))
    return replace(piece, first=max(first, piece.first), end=min(end, piece.end))


def _read(piece: Piece, options: ReadOptions) -> Floats:
    """With no offset, and lost samples bridged."""
    signal = resampled(piece.entry.signal(options), RATE_HZ)
    start, stop = ((frame - piece.zero) * RATE_HZ // 2 for frame in (piece.first, piece.end))
    values = signal.read(start, min(stop, signal.length))
    present = np.flatnonzero(np.isfinite(values))
    if not len(present):
        return np.zeros(len(values))
    values = np.interp(np.arange(len(values)), present, values[present])
    filtered: Floats = sosfilt(_BAND, values - values[:RATE_HZ].mean())
    return filtered


def seizure_excerpts(part: Part, options: ReadOptions) -> list[Excerpt]:
    """Each seizure's first minute or so, if there is enough before it to learn a baseline from."""
    found = []
    for timeline, spans in part:
        pieces = timeline.within(spans)
        for piece in pieces:
            calm_from_s = 0.0
            for seizure in piece.seizures:
                start_s = max(seizure.onset_s - _BEFORE_S, calm_from_s)
                own = _cut(piece, start_s, min(seizure.end_s, seizure.onset_s + _INTO_SEIZURE_S))
                lent = [] if calm_from_s else lead_in_for(piece, pieces)
                onset_s = sum(each.duration_s for each in lent) + seizure.onset_s - start_s
                calm_from_s = seizure.end_s
                if onset_s >= _LEAST_BEFORE_S:
                    signal = np.concatenate([_read(each, options) for each in (*lent, own)])
                    found.append(Excerpt(signal, onset_s, timeline.person))
    return found


def _calm_stretches(piece: Piece) -> list[Piece]:
    events = [*piece.seizures, *piece.unsure]
    near = [(each.onset_s - _CLEAR_BEFORE_S, each.end_s + _CLEAR_AFTER_S) for each in events]
    calm = without(((0, piece.duration_s),), join_spans(tuple(near)))
    stretches = [_cut(piece, *span) for span in calm]
    return [stretch for stretch in stretches if stretch.duration_s >= _LEAST_CALM_S]


class Backgrounds:
    """The time well away from seizures. Long stretches are preferred, if there are any."""

    def __init__(self, part: Part, options: ReadOptions) -> None:
        every = [
            (timeline, stretch)
            for timeline, spans in part
            for piece in timeline.within(spans)
            for stretch in _calm_stretches(piece)
        ]
        long = [(timeline, stretch) for timeline, stretch in every if stretch.duration_s >= _CALM_S]
        self._stretches, self._options = long or every, options
        self.hours = sum(stretch.duration_s for _, stretch in self._stretches) / 3600

    def __bool__(self) -> bool:
        return bool(self._stretches)

    def draw(self, random: np.random.Generator, samples: int, not_of: str | None = None) -> Excerpt:
        """Each data set is as likely as another. A short stretch is played to and fro."""
        others = [pair for pair in self._stretches if pair[0].person != not_of] or self._stretches
        source = random.choice(sorted({timeline.source for timeline, _ in others}))
        stretches = [pair for pair in others if pair[0].source == source]
        timeline, stretch = stretches[random.integers(len(stretches))]
        length_s = samples / RATE_HZ + 1
        start_s = random.uniform(0, max(stretch.duration_s - length_s, 0))
        values = _read(_cut(stretch, start_s, start_s + length_s), self._options)
        values = np.pad(values, (0, max(samples - len(values), 0)), "reflect")[:samples]
        return Excerpt(values, 0, timeline.person)
