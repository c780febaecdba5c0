"""Twin of relative.c."""

from collections import deque
from copy import deepcopy

from edge.model.format import Extension, ModelData
from edge.model.row import RHYTHM_BANDS_HZ, relative_measures
from edge.reference.base.fixed import log2_q8
from edge.reference.input.contact import Judged, SlowFrame
from edge.reference.relative.baseline import LEARNT, USABLE, Baseline
from edge.reference.relative.muscle import Muscle
from edge.reference.relative.novelty import Novelty
from edge.reference.relative.rhythm import SAMPLES, measure_rhythm
from edge.reference.relative.side import MEAN_SHIFTS
from edge.reference.relative.steadiness import Steadiness

FIRST_MEASURED_FRAME, CALM_RHYTHM_FRAMES, BUSY_RHYTHM_FRAMES = 6, 4, 2
ONE_SIXTH_Q12 = 683
HURRIED_SHIFTS = (0, 1, 4)


class Relative:
    def __init__(self, model: ModelData, more: Extension) -> None:
        self.rise_q8, self.always_open = more.rise_q8, bool(model.always_open)
        self.steadiness = Steadiness(3 if model.format4 else 4) if model.levels else None
        self.novelty = Novelty() if model.format4 else None
        has_band = model.format4 and model.format4.muscle.taps
        self.muscle = Muscle(model.format4, model.rate_hz) if model.format4 and has_band else None
        self.baseline = Baseline(2 + len(RHYTHM_BANDS_HZ))
        self.recent: deque[SlowFrame] = deque(maxlen=4)
        self.means_q8 = [[0] * len(MEAN_SHIFTS) for _ in relative_measures(model)]
        self.rhythm = measure_rhythm([0] * SAMPLES)
        self.before: list[int] = []
        self.frames = self.rhythm_age = 0

    @property
    def learning(self) -> bool:
        return self.frames < FIRST_MEASURED_FRAME or self.baseline.age < USABLE

    def take_baselines(self, other: "Relative") -> None:
        self.baseline = deepcopy(other.baseline)
        self.baseline.earlier = None
        if self.novelty and other.novelty:
            self.novelty.usual, self.novelty.age = list(other.novelty.usual), other.novelty.age
        if self.muscle and other.muscle:
            self.muscle.quiet_q4, self.muscle.age = other.muscle.quiet_q4, other.muscle.age

    def restart(self, cause: str) -> None:
        self.frames = 0
        if cause == "lost samples":
            return
        if self.steadiness:
            self.baseline.doubt()
        else:
            self.baseline.loosen()

    def _teaches(self, judged: Judged, hold: bool) -> bool:
        if hold or not self.novelty:
            return not hold
        clips = judged.clips and self.baseline.age >= USABLE
        return not clips and not self.baseline.finds_blocked(4 * judged.slow.line)

    def muscle_warns(self, judged: Judged, hold: bool, sensitivity: int) -> bool:
        teaches = not judged.cause and self.baseline.age > 0 and self._teaches(judged, hold)
        return bool(self.muscle and self.muscle.step(judged, self.baseline, teaches, sensitivity))

    def _refresh_rhythm(self, outlier: bool, first: bool, teaches: bool) -> bool:
        due = CALM_RHYTHM_FRAMES
        if outlier or self.baseline.age < LEARNT:
            due = BUSY_RHYTHM_FRAMES if self.novelty else 1
        self.rhythm_age += 1
        if self.rhythm_age < due and not first:
            return False
        self.rhythm = measure_rhythm([y for frame in self.recent for y in frame.samples])
        if self.steadiness:
            self.steadiness.step(self.rhythm.power, first)
        if self.novelty:
            self.novelty.step(self.baseline, self.rhythm.power, teaches * self.rhythm_age, first)
        self.rhythm_age = 0
        return True

    def step(self, judged: Judged, hold: bool, hurry: bool) -> tuple[list[int], bool, bool]:
        """The frame's trend, whether it is an outlier, and whether the gate is open."""
        slow, baseline, teaches = judged.slow, self.baseline, self._teaches(judged, hold)
        self.recent.append(slow)
        self.frames += 1
        if self.frames < FIRST_MEASURED_FRAME:
            return [0, 0, 0], False, False
        levels = [
            log2_q8(sum(frame.line for frame in self.recent)),
            log2_q8(sum(frame.amplitude for frame in self.recent)),
        ]
        if self.novelty and baseline.was_blocked(levels[0]):
            baseline.start_again()
            self.frames = FIRST_MEASURED_FRAME
        first = self.frames == FIRST_MEASURED_FRAME
        outlier = any(baseline.rise(i, level) > self.rise_q8 for i, level in enumerate(levels))
        is_fresh = self._refresh_rhythm(outlier, first, teaches)
        rhythm = self.rhythm
        levels += rhythm.bands
        rises = [baseline.rise(index, level) for index, level in enumerate(levels)]
        shares = [band - rhythm.total for band in rhythm.bands]
        now = [log2_q8(slow.line), log2_q8(slow.amplitude), rhythm.peak_bin]
        changes = [abs(a - b) for a, b in zip(now, now if first else self.before, strict=True)]
        self.before = now
        measures = [*rises, *shares, rhythm.peak_share, rhythm.peak_bin, *changes]
        if self.steadiness:
            surge = 0 if first else abs(rises[0] - (self.means_q8[0][1] >> 8))
            measures += [self.steadiness.likeness_q11, self.steadiness.peak, surge]
        if new := self.novelty:
            mean_rise = sum(rises[2:]) * ONE_SIXTH_Q12 >> 12
            measures[2 : len(rises)] = [rise - mean_rise for rise in rises[2:]]
            measures += [mean_rise, new.height, new.height + mean_rise]
            measures += [new.sharpness, new.jump, new.spread]
        self._update_means(measures, HURRIED_SHIFTS if hurry else MEAN_SHIFTS)
        if teaches:
            baseline.step(levels)
        elif not hold:
            baseline.pass_over(levels[0])
        is_open = baseline.age >= USABLE and ((outlier and is_fresh) or self.always_open)
        return [rises[1], rhythm.peak_share, rises[0]], outlier, is_open

    def _update_means(self, measures: list[int], shifts: tuple[int, ...]) -> None:
        young = (self.frames - FIRST_MEASURED_FRAME + 1).bit_length() - 1
        for means_q8, value in zip(self.means_q8, measures, strict=True):
            for index, shift in enumerate(shifts):
                means_q8[index] += 256 * value - means_q8[index] >> min(shift, young)

    def features(self) -> list[int]:
        return [mean_q8 >> 8 for means_q8 in self.means_q8 for mean_q8 in means_q8]
