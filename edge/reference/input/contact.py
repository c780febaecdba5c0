"""Twin of contact.c."""

from dataclasses import dataclass, field
from itertools import pairwise

from edge.model.format import SLOW_FRAME, SLOW_UNITS_PER_UV, Extension, ModelData
from edge.model.resampling import PAST_MARGIN
from edge.reference.input.gaps import Gaps
from edge.reference.input.input import Taken
from edge.reference.input.resample import Resample
from edge.reference.input.stuck import Stuck

ONE_UV = SLOW_UNITS_PER_UV * SLOW_FRAME
FAINTEST_EEG, NOISE_UNDER_HUM = ONE_UV * 3 // 8, ONE_UV * 7 // 4
LEAST_HUM_UV, SETTLE_FRAMES, SHORT_LOSS_FRAMES = 100, 3, 4


@dataclass(frozen=True)
class SlowFrame:
    samples: list[int]
    amplitude: int
    line: int


@dataclass(frozen=True)
class Judged:
    cause: str
    """Empty if the frame has signal."""
    slow: SlowFrame
    wide: list[int]
    whole: list[int] = field(default_factory=list)
    """The repaired input: the past, and then the frame."""
    length: int = 0
    bridged: int = 0
    clips: bool = False


class Contact:
    def __init__(self, model: ModelData, more: Extension) -> None:
        self.model, self.more = model, more
        self.gaps, self.to_slow = Gaps(more), Resample(more.slow, SLOW_FRAME)
        self.to_wide = Resample(more.wide, model.frame_samples) if more.wide.taps else None
        self.past = [0] * (PAST_MARGIN + max(more.slow.taps, more.wide.taps))
        self.last = self.settle_left = 0
        self.cause = ""
        self.stuck = Stuck(model.rate_hz, len(self.past)) if model.levels else None

    def step(self, taken: Taken, silent_frames: int) -> Judged:
        whole, longest_gap = self.gaps.repair(self.past, taken.samples)
        frame, self.past = whole[len(self.past) :], whole[-len(self.past) :]
        longer = len(frame) > self.model.rate_hz // 2
        y = self.to_slow.run(whole, longer)
        line = sum(abs(after - before) for before, after in pairwise([self.last, *y]))
        slow, self.last = SlowFrame(y, sum(map(abs, y)), line), y[-1]

        was_hum = silent_frames > 0 and self.cause == "hum without EEG"
        stuck = self.stuck is not None and self.stuck.step(whole)
        cause = self._judge(taken, frame, slow, longest_gap, was_hum)
        if not cause and stuck:
            cause = "stuck"
        if not cause and slow.amplitude < FAINTEST_EEG:
            cause = "flat"
        if cause:
            if cause != "lost samples" or silent_frames >= SHORT_LOSS_FRAMES:
                self.settle_left = SETTLE_FRAMES
            self.cause = cause
        elif self.settle_left:
            self.settle_left -= 1
            cause = self.cause
        wide = self.to_wide.run(whole, longer) if self.to_wide else frame
        clips = 16 * (taken.railed + taken.clipped) > len(frame)
        return Judged(cause, slow, wide, whole, len(frame), taken.railed + taken.lost, clips)

    def _judge(
        self, taken: Taken, frame: list[int], slow: SlowFrame, longest_gap: int, was_hum: bool
    ) -> str:
        beyond = taken.railed + taken.clipped
        if taken.lead_off:
            return "lead off"
        if 8 * longest_gap > self.model.rate_hz or 5 * (taken.lost + beyond) > 2 * len(frame):
            return "lost samples" if taken.lost >= beyond else "railed"
        if not taken.lively:
            return "flat"
        return "hum without EEG" if self._is_hum_alone(frame, slow, was_hum) else ""

    def _is_hum_alone(self, frame: list[int], slow: SlowFrame, was_hum: bool) -> bool:
        content = 2 * slow.amplitude - slow.line
        if was_hum:
            content = int(content * 11 / 16)
        tail = frame[-(len(frame) // 8) :]
        swing_uv = (max(tail) - min(tail)) * self.more.unit_q8 >> 8
        limit = min(max(FAINTEST_EEG, swing_uv // 8), NOISE_UNDER_HUM)
        return content < limit and slow.line < 8 * ONE_UV and swing_uv >= LEAST_HUM_UV
