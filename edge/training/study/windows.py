"""Labelled windows of a data set, on one channel or many, at each recording's own rate."""

from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from edge.common.arrays import Array
from edge.common.console import progress, warn
from edge.common.errors import EdgeError
from edge.model.design import usable_bands
from edge.model.frames import FRAME_S
from edge.model.settings import Settings
from edge.recordings.counts import resampled
from edge.recordings.files import select_signal
from edge.recordings.recording import ReadOptions
from edge.scoring.labels import UNUSED, frame_labels
from edge.scoring.timeline import Piece, Timeline
from edge.training.cohort import Cohort
from edge.training.study.measures import Bands, measure_names, window_measures

MOST_WINDOWS = 5000
"""Of each class. An SVM's time grows with the square of this."""
_MOST_RAW_BYTES = 1 << 30


@dataclass(frozen=True, eq=False)
class Windows:
    names: list[str]
    features: Array
    raw: Array
    """Window by channel by time, at the first file's rate; empty unless asked for."""
    labels: Array
    patients: Array
    segments: Array
    files: Array
    start_s: Array


def _read(
    piece: Piece,
    starts_s: Array,
    channels: list[ReadOptions],
    window_s: float,
    bands: Bands,
    raw_rate_hz: float | None,
) -> tuple[Array, Array, Array]:
    """Features, raw windows, and which windows have signal on every channel."""
    recording = piece.entry.open(channels[0])
    features: list[Array] = []
    raw: list[Array] = []
    whole = np.ones(len(starts_s), bool)
    for options in channels:
        source = select_signal(recording, piece.entry.options(options))
        for signal in [source, *([resampled(source, raw_rate_hz)] if raw_rate_hz else [])]:
            length = int(window_s * signal.rate_hz)
            firsts = np.minimum((starts_s * signal.rate_hz).astype(int), signal.length - length)
            x = np.array([signal.read(first, first + length) for first in firsts.tolist()])
            whole &= np.ptp(x, axis=1) > 0  # false for NaN too
            x = np.where(whole[:, None], x - x.mean(axis=1, keepdims=True), np.arange(length) % 7)
            if len(features) == len(raw) or not raw_rate_hz:
                features.append(window_measures(x, signal.rate_hz, bands))
            else:
                raw.append(x.astype(np.float32))
    stacked = np.stack(raw, axis=1) if raw else np.zeros((len(starts_s), 0, 0), np.float32)
    return np.concatenate(features, axis=1)[whole], stacked[whole], whole


def _candidates(
    timeline: Timeline, piece: Piece, window_s: float, settings: Settings
) -> tuple[Array, Array]:
    """Windows side by side, but for those that straddle two labels."""
    frames = round(window_s / FRAME_S)
    numbers = piece.first + np.arange((piece.end - piece.first) // frames * frames)
    labels = frame_labels(
        timeline,
        np.asarray((numbers + 1) * FRAME_S, np.float64),
        settings.training.task,
        settings.labels,
    ).reshape(-1, frames)
    pure = (labels == labels[:, :1]).all(axis=1) & (labels[:, 0] != UNUSED)
    return ((numbers[::frames] - piece.zero) * FRAME_S)[pure], labels[pure, 0]


def collect_windows(
    cohort: Cohort, channels: list[str], window_s: float, settings: Settings, with_raw: bool
) -> Windows:
    options = [replace(cohort.runner.options, channel=channel) for channel in channels]
    pieces = [(timeline, piece) for timeline in cohort.timelines for piece in timeline.pieces]
    rates = [p.entry.signal(options[0]).rate_hz for _, p in pieces]
    bands = usable_bands(settings.features.bands_hz, min(rates))
    found = [_candidates(timeline, piece, window_s, settings) for timeline, piece in pieces]
    labels = np.concatenate([own for _, own in found])
    most = (
        min(MOST_WINDOWS, int(_MOST_RAW_BYTES / (8 * window_s * rates[0] * len(channels))))
        if with_raw
        else MOST_WINDOWS
    )
    chosen, random = np.zeros(len(labels), bool), np.random.default_rng(settings.training.seed)
    for label in (0, 1):
        chosen[random.permutation(np.flatnonzero(labels == label))[:most]] = True
    if not chosen.all():
        warn(
            f"of {len(labels):,} windows, {chosen.sum():,} are drawn at random: at most {most:,} of"
            " each class."
        )

    masks = np.split(chosen, np.cumsum([len(own) for _, own in found])[:-1])
    work = [
        (t, p, starts[m], own[m])
        for (t, p), (starts, own), m in zip(pieces, found, masks, strict=True)
        if m.any()
    ]
    jobs = [
        delayed(_read)(p, starts, options, window_s, bands, rates[0] if with_raw else None)
        for _, p, starts, _ in work
    ]
    parts = []
    results = progress(
        Parallel(prefer="threads", return_as="generator")(jobs), len(jobs), "features"
    )
    for (timeline, piece, starts, own), (features, raw, whole) in zip(work, results, strict=True):
        entry, count = piece.entry, len(features)
        texts = (
            timeline.person,
            entry.segment or str(entry.path),
            entry.path.name,
        )
        parts.append(
            (features, raw, own[whole], *(np.full(count, t, object) for t in texts), starts[whole])
        )
    if (
        not parts
        or np.bincount(np.concatenate([part[2] for part in parts]), minlength=2).min() < 10
    ):
        raise EdgeError(
            f"{cohort.paths} has under 10 windows of {window_s:g} s in one class. Add "
            "recordings, shorten --window, or check --task."
        )
    prefixes = [f"{channel} " if len(channels) > 1 else "" for channel in channels]
    names = [prefix + name for prefix in prefixes for name in measure_names(bands)]
    return Windows(names, *(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
