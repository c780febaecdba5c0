"""Twin of muscle.c."""

import numpy as np

from edge.model.format import MOST_STEP, MUSCLE_LOOKS, MUSCLE_OUTPUTS, Format4
from edge.model.resampling import MAINS_HZ
from edge.reference.base.fixed import log2_q8
from edge.reference.input.contact import Judged
from edge.reference.input.resample import Resample
from edge.reference.relative.baseline import LEARNT, OCTAVE, USABLE, Baseline, towards

LOUD, GAP_IN_IT, UNTOLD = 2, -8, -1


class Muscle:
    def __init__(self, limits: Format4, rate_hz: int) -> None:
        self.limits, self.rate_hz = limits, rate_hz
        self.band = Resample(limits.muscle, MUSCLE_OUTPUTS)
        self.quiet_q4 = self.age = self.tally = 0

    def step(self, judged: Judged, baseline: Baseline, teaches: bool, sensitivity: int) -> bool:
        limits, at = self.limits, MOST_STEP + sensitivity
        self.age = baseline.lead(self.age)
        loud = max((self.quiet_q4 >> 4) + limits.rise_q8[at], limits.least_q8)
        change = MUSCLE_LOOKS * UNTOLD
        if self._can_look(judged):
            parts = self.band.run(judged.whole, judged.length > self.rate_hz // 2)
            levels = [
                log2_q8(a * a + b * b) // 2 for a, b in zip(parts[::2], parts[1::2], strict=True)
            ]
            gap = UNTOLD if judged.clips else GAP_IN_IT
            change = sum(LOUD * (level > loud) + gap * (level < loud - OCTAVE) for level in levels)
            if teaches:
                self.quiet_q4 += towards(
                    16 * (sum(levels) // MUSCLE_LOOKS) - self.quiet_q4, self.age
                )
                self.age = min(self.age + 1, LEARNT)
        enough = min(MUSCLE_LOOKS * LOUD * limits.loud_frames[at], 65535)
        self.tally = max(0, min(enough, self.tally + change)) if self.age >= USABLE else 0
        return change > 0 and self.tally == enough

    def _can_look(self, judged: Judged) -> bool:
        if judged.cause not in ("", "railed") or 2 * judged.bridged > judged.length:
            return False
        return not (judged.clips and any(self._keeps_time(judged, mains) for mains in MAINS_HZ))

    def _keeps_time(self, judged: Judged, mains_hz: int) -> bool:
        steps = np.diff(judged.whole[-judged.length - 1 :])
        quarter = 4 * mains_hz * np.arange(judged.length) // self.rate_hz % 4
        waves = np.array([[1, 1, -1, -1], [1, -1, -1, 1]])[:, quarter]
        return bool(2 * np.abs(waves @ steps).sum() > np.abs(steps).sum())
