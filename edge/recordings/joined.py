"""Clips from a wearable that overlap, read as one recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.common.arrays import Floats
from edge.model.frames import FRAME_S
from edge.recordings.board_run import BoardRun
from edge.recordings.recording import Signal, Source


@dataclass(frozen=True)
class Part:
    """One clip, and where it lies in its recording."""

    path: Path
    start_s: float
    run: BoardRun

    @property
    def end_s(self) -> float:
        return self.start_s + self.run.duration_s


def joined_run(parts: Sequence[Part]) -> BoardRun:
    """The digests run on from clip to clip, so a replay proves the joins too."""
    digests: dict[int, int] = {}
    steps: dict[int, int] = {}
    exact = []
    for part in parts:
        frames = round(part.start_s / FRAME_S)
        samples = round(part.start_s * part.run.sampling.rate_hz)
        digests |= {frames + frame: digest for frame, digest in part.run.digests}
        steps |= {frames + frame: step for frame, step in [(0, 0), *part.run.steps]}
        exact += [(samples + first, samples + end, value) for first, end, value in part.run.exact]
    return replace(
        parts[0].run, digests=sorted(digests.items()), steps=sorted(steps.items()), exact=exact
    )


def joined_source(parts: Sequence[Part], sources: Sequence[Source]) -> Source:
    stretch = sources[0].stretch

    def signal(index: int) -> Signal:
        signals = [source.signal(index) for source in sources]
        rate_hz = signals[0].rate_hz * stretch
        firsts = [round(part.start_s * rate_hz) for part in parts]

        def read(start: int, stop: int) -> Floats:
            values = np.full(stop - start, np.nan)
            for part, own, first in zip(parts, signals, firsts, strict=True):
                length = min(math.floor(part.run.duration_s * rate_hz + 1e-6), own.length)
                a, b = max(start, first), min(stop, first + length)
                if a < b:
                    values[a - start : b - start] = own.read(a - first, b - first)
            return values

        length = max(first + own.length for first, own in zip(firsts, signals, strict=True))
        return replace(signals[0], length=length, read=read)

    def duration_s() -> float:
        both = zip(parts, sources, strict=True)
        return max(part.start_s * stretch + source.duration_s() for part, source in both)

    return replace(sources[0], signal=signal, duration_s=duration_s)
